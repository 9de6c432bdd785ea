"""Joins components into a plant, works out its flows, and steps it through time."""
