"""What moves air and water, and directs it."""
