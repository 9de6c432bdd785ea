"""The `history` section."""

from plant_models.declarations import Declared


class HistoryKeys(Declared):
    pass
