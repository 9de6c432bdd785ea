"""What energy costs and emits, as functions of the time."""
