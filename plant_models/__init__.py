"""The physics: units, weather, components, and their assembly into a plant."""
