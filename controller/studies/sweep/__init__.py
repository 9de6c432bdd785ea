"""Sweeps: simulates a site over a grid of values, on this machine or on a cluster."""
