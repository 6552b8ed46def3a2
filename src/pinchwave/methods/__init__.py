"""The named methods, which `catalogue` lists."""
