"""A site simulated over a grid of values, here or on a cluster."""
