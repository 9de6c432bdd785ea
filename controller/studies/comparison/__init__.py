"""Compares variants of a site, and works out what each one saves."""
