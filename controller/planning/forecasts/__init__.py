"""The weather ahead, as a block may know it."""
