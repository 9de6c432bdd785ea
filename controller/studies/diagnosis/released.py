"""Released names that have no direct counterpart. Only `moves.toml` refers to them."""

from typing import Any

from controller.studies.diagnosis.baseline_checks.week import Week as _Week


class Week(_Week):
    """`fits` was called `beds`."""

    def __init__(
        self, logged: Any, operators: Any, reported: Any, blamed: Any = None, beds: Any = None, slowed: Any = None
    ) -> None:
        self.beds = {} if beds is None else beds
        super().__init__(logged, operators, reported, blamed or {}, self.beds, slowed or set())
