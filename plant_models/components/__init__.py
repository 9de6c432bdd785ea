"""The parts from which a site file assembles its plant, one to a file."""
