"""Control blocks, one idea to a file."""
