"""Fits the components of a site to its logs."""
