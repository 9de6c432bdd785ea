"""Fixtures for the tests that run on the simulator."""

from tests.support.plant_room import plant

__all__ = ["plant"]
