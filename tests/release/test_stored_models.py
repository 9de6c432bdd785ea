"""The fixture has the saved state of three cottages that 68a81a1 heated for over a week."""

import gzip
import json

import pytest

from tests.support.cottage import Cottage, WithMixer
from tests.support.sites import ROOT


def resumed(cottage, name):
    saved = json.loads(gzip.decompress((ROOT / "tests" / "fixtures" / "cottages-68a81a1.json.gz").read_bytes()))[name]
    cottage.scan.restore(saved["scan"])
    cottage.now, cottage.utc, cottage.held = saved["now"], saved["utc"], saved["held"]
    vars(cottage.room).update(saved["room"])
    return cottage


@pytest.mark.parametrize(("kind", "name"), [(Cottage, "valve"), (WithMixer, "setpoint")])
def test_a_learnt_model_stays_in_charge(tmp_path, kind, name):
    cottage = resumed(kind(tmp_path), name).live(1)
    assert len(cottage.block.memory["columns"]["end"]) > 7 * 48
    assert [cottage.live(1)["heating"] for _ in range(24)] == ["predictive"] * 24
    assert cottage.alarms == {}
    assert cottage.last(25, "room").min() > 19.9
    assert cottage.restart().live(1)["heating"] == "predictive"


def test_a_set_points_model_stays_trusted_with_no_heat_on_record(tmp_path):
    cottage = resumed(WithMixer(tmp_path), "setpoint")
    columns = cottage.block.memory["columns"]
    columns["output.position"][:] = [20.0] * len(columns["end"])  # as in summer
    assert cottage.live(1.5).block.zones["output"].known.model.emitter is not None
    assert (cottage["heating"], cottage.alarms) == ("predictive", {})


def test_a_shadow_estimate_goes_on_from_its_days_so_far(tmp_path):
    cottage = resumed(Cottage(tmp_path, shadow=True), "shadow").live(1.5)
    assert "over 5 days its plans would have saved" in cottage.why
    assert cottage.block.part("saving", None) == pytest.approx(0.22, abs=0.05)  # the release said 22 %
