import resource
import signal
import sqlite3

import pytest

from controller.runtime.clocks import downtime
from controller.runtime.store import Store
from tests.support.kills import kill_at_random_moments
from tests.support.processes import wait_for


def test_the_integral_a_latch_and_an_acknowledgement_survive_a_kill(stoker, site, panel):
    integrating = ("--set", "control.firing.integral_time=4 s")
    run = stoker.supervisor(site, *integrating)
    wait_for(lambda: panel.holding[0] >= 70)
    panel.input[0] = 960
    run.wait_for(lambda: panel.holding[0] == 0)
    panel.input[0] = 550  # no error: what is left is the integral
    run.wait_for(lambda: run.point("supply")["value"] == 55)
    integral = run.http("GET", "/api/status")[1]["blocks"]["firing"]["value"]
    run.http("PUT", "/api/overrides/pump", {"value": False, "for": "1 h"})
    run.kill()

    run = stoker.supervisor(site, *integrating)
    assert (run.point("burner")["source"], run.point("pump")["source"]) == ("interlock", "override")
    assert 3500 < run.point("pump")["override"]["remaining_s"] < 3600
    assert run.http("POST", "/api/alarms/interlock.overheat/ack")[1]["saved"]
    run.wait_for(lambda: panel.holding[0] == pytest.approx(integral, abs=1))
    assert integral >= 19


def test_kills_lose_no_acknowledged_override(stoker, site):
    assert kill_at_random_moments(stoker, site, kills=3) >= 3


def test_a_corrupt_state_file_is_kept_and_control_goes_on(stoker, site, panel, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "live.db").write_bytes(b"not a database" * 500)
    run = stoker.supervisor(site)
    wait_for(lambda: panel.holding[0] == 50)
    assert "live.db.damaged-1" in run.alarms()["state_damaged"]["message"]
    assert (tmp_path / "state" / "live.db.damaged-1").read_bytes() == b"not a database" * 500
    assert run.http("POST", "/api/alarms/state_damaged/ack")[1]["saved"]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_does_not_stop_control_and_saving_resumes(stoker, site, panel):
    run = stoker.supervisor(site)
    unlimited = resource.prlimit(run.popen.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    status, reply = run.http("PUT", "/api/overrides/burner", {"value": 33})
    assert (status, reply["saved"]) == (200, False)
    run.wait_for(lambda: panel.holding[0] == 33 and "state_not_saved" in run.alarms())
    resource.prlimit(run.popen.pid, resource.RLIMIT_FSIZE, unlimited)
    run.wait_for(lambda: "state_not_saved" not in run.alarms())
    run.stop(signal.SIGKILL)
    assert stoker.supervisor(site).point("burner")["command"] == 33


def test_it_starts_on_a_full_disk(stoker, site, panel):
    run = stoker.supervisor(site, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)))
    run.wait_for(lambda: panel.holding[0] == 50 and "state_not_saved" in run.alarms())
    assert (run.stop(), panel.holding[0]) == (0, 0)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        ("UPDATE state SET value = '{\"on\": false}'", "checksum"),
        ("PRAGMA user_version = 99", "later"),
        ("DROP TABLE state", "table"),
    ],
)
def test_state_that_cannot_be_trusted_is_set_aside(tmp_path, spoil, why):
    store = Store(tmp_path / "live.db")
    store.save({"block/latch/x": {"on": True}})
    store.close()
    database = sqlite3.connect(store.path)
    database.executescript(spoil)
    database.close()
    assert store.load() == {}
    assert why in store.damage
    assert (tmp_path / "live.db.damaged-1").exists()
    store.save({"a": {}})
    store.close()
    assert Store(store.path).load() == {"a": {}}


NOW = 1.8e9


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (("a", 100, 100), ("a", 130, NOW), (30, 30)),  # booted in 1970, and the clock was set meanwhile
        (("a", 100, NOW), ("a", 130, NOW - 3600), (30, 30)),
        (("a", 9000, NOW), ("b", 20, NOW + 600), (20, 600)),
        (("a", 9000, NOW), ("b", 20, 20), (20, 20)),
        (("a", 9000, 9000), ("b", 20, NOW), (20, 20)),
    ],
)
def test_downtime_never_rests_on_a_clock_that_jumped(before, after, expected):
    assert (
        downtime(*(dict(zip(("boot", "uptime", "utc"), times, strict=True)) for times in (before, after))) == expected
    )
