"""Runs in virtual time, and what is worked out from them."""
