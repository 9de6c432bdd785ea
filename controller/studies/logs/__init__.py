"""Trend logs and Stoker's own history, opened for a study."""
