"""How `adaptive_pi` learns a loop and tunes itself to it."""
