"""One plan for a whole plant: its rooms, its water and its heat sources, as one linear program."""
