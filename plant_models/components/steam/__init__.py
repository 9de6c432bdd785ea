"""Steam plant, and combined heat and power."""
