"""Learns a model of a building from its points, and plans its heating with that model."""
