"""The commands of `stoker`."""
