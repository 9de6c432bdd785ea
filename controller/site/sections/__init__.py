"""The sections of a site file: the keys of each, and their checks."""
