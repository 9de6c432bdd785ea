"""Expressions: parsed and checked for dimensions once, at load, and then only evaluated."""
