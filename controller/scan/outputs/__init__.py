"""From a command to a write: who decides an output, and the guards that it passes."""
