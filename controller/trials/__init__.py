"""Randomised trials of one control against another: their design, their accounts and their statistics."""
