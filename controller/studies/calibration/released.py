"""Released names that have no direct counterpart. Only `moves.toml` refers to them."""

from controller.studies.equipment.registry import methods_by_type

METHODS = methods_by_type()
