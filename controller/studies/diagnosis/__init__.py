"""Finds faults in a log: from the data alone, and against the site's plant model."""
