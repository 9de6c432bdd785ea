"""Stores for hours or days."""
