"""The energies that a report charts."""

import pytest

from controller.simulation.recording import Recorder
from controller.simulation.simulate import run_watched
from tests.support.studies import simulation


def test_a_stores_content_and_capacity_are_recorded_without_its_settings():
    run = simulation("heat-pump-tank", duration="12 h", step="5 min")
    recorder = Recorder(run)
    run_watched(run, [recorder.record], lambda _: True)
    kept = recorder.finish().contents
    lines = dict(zip(kept.names, kept.values.T, strict=True))
    assert (sorted(lines), kept.unit) == (["amount", "store", "store.capacity"], "kWh")
    assert lines["store.capacity"][0] == pytest.approx(80.5, rel=0.01)  # 2,200 gal of water over 15 °F
    assert lines["store"][0] == 0
    assert lines["store"].max() == pytest.approx(lines["amount"][0], rel=0.05)
