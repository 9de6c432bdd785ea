"""Tools for the checks in `studies/equipment`, which compare a log with the baseline: the calibrated plant."""
