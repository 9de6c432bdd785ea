"""A building that is learnt from its own points, and the heating that is planned on it."""
