"""Checks that tanks and pebble beds share."""
