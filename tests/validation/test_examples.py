"""The shipped examples, run by the commands from end to end."""

import json
import re

import pytest

from controller.site.examples import examples
from tests.support.processes import free_port


@pytest.mark.parametrize("site_name", examples())
def test_the_examples_meet_their_own_expectations(stoker, site_name):
    assert stoker.json("verify", site_name)["passed"]


@pytest.mark.parametrize(
    ("flaw", "status"),
    [((), 0), (("--set=devices.boiler.points.supply_temp.fallback=20", "--set=interlocks.boiler_overheat=null"), 1)],
)
def test_verify_judges_an_outside_controller(stoker, flaw, status):
    env = {"STOKER_LOOPBACK_PORT": str([free_port(), free_port()][0])}
    wire = ("--loopback", "--lockstep")
    bench = stoker.emulator(
        "boiler-house", "--scenario=supply-sensor-lost", "--external", "--json", *wire, command="verify", env=env
    )
    stoker.start("run", "boiler-house", *wire, *flaw, "--listen=127.0.0.1:0", env=env)
    assert bench.wait() == status
    assert json.loads(bench.stdout)["passed"] is (status == 0)


def test_the_demo_shows_the_modes_over_real_sockets_and_the_metrics_follow(stoker):
    demo = stoker.supervisor("solar-air", "--speed=1500", command="demo")
    modes = set()

    def note_modes():
        modes.update(re.findall(r'stoker_mode\{block="\w+",mode="(\w+)"\} 1', demo.http("GET", "/metrics")[1]))
        return "collector_to_bed" in modes and "collector_to_bed" in demo.stdout

    demo.wait_for(note_modes)
    assert modes >= {"bed_to_zone", "collector_to_zone"}
    assert demo.stop() == 0
    assert re.search(r"office_solar_fan +o(n|ff) office: ", demo.stdout)
    assert "opc.tcp://127.0.0.1:" in demo.stdout
