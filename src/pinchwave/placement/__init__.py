"""The placement methods, one a file, and the bounds on what any of them can reach."""
