"""Reads a site's YAML files into one tree."""
