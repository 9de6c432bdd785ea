"""What everything else is built on: units, declared keys, and the registry of types."""
