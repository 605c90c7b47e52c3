"""Life tables, and the files they come in."""
