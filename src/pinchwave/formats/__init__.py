"""Reading and writing files: scenarios, channel tables, positions, results and checkpoints."""
