"""The state folder, and what a run saves in it."""
