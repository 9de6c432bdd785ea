"""Compares a log with the baseline, which is the site's calibrated plant. The checks are in `studies/equipment`."""
