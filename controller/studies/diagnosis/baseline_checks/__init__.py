"""Checks of a log against the site's calibrated plant."""
