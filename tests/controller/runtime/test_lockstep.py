from tests.support.processes import wait_for


def test_any_simulator_can_be_the_plant(stoker, site, panel):
    panel.input.update({10: 0, 11: 0})
    panel.holding.update({10: 0, 11: 0})
    changes = {
        "scan": "1 h",
        "control.firing.integral_time": "100 min",
        "devices.panel.points.clock": "{table: input, address: 10, type: uint32}",
        "devices.panel.points.done": "{table: holding, address: 10, type: uint32}",
        "lockstep": "{time: clock, done: done}",
    }
    run = stoker.supervisor(site, "--lockstep", *(f"--set={path}={value}" for path, value in changes.items()))
    assert panel.writes() == []
    burner = []
    for offset in (0, 600, 1200, 1320, 3000):
        words = divmod(1_800_000_000 + offset, 65536)
        panel.input.update(zip((10, 11), words, strict=True))
        wait_for(lambda words=words: (panel.holding[10], panel.holding[11]) == words)
        burner.append(panel.holding[0])
    assert burner == [50, 55, 60, 61, 75]
    assert (run.http("GET", "/api/status")[1]["scans"], run.stop(), panel.holding[0]) == (5, 0, 0)
