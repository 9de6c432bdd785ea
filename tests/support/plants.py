"""Parts and steps that the tests of components share."""

ZONE = {
    "type": "zone",
    "floor_area": "200 m²",
    "shell_conductance": "250 W/K",
    "shell_capacitance": "20 MJ/K",
    "interior_capacitance": "10 MJ/K",
    "infiltration": "0.05 m³/s",
    "ventilation": "0.03 m³/s",
    "gains": "1 kW",
}


AIR_RATE, WATER_RATE = 1.2 * 1006, 1000 * 4186
SUN = {"type": "sine_day", "mean": "10 degC", "clearness": 0.7, "latitude": -23}


def source(temp):
    """A tank so large that it stands for a fixed temperature."""
    return {"type": "tank", "volume": "1e8 m³", "nodes": 1, "loss": "0 W/K", "initial": f"{temp} degC"}


def run(plant, seconds, step):
    for _ in range(round(seconds / step)):
        plant.step(step)
    return plant.components
