from tests.support.rig import SWITCH, TEMP, Rig, coil, percent

POINTS = {
    "supply": TEMP | {"label": "the supply"},
    "outdoor": TEMP | {"fallback": "0 degC"},
    "spare": TEMP,
    "flow": SWITCH,
    "pump": coil(proof={"when": "flow", "within": "10 s"}),
    "burner": percent(requires="pump"),
}
CONTROL = {
    "cold": {"type": "value", "value": "outdoor < 15 degC", "drives": "pump"},
    "firing": {"type": "pi", "measured": "supply", "setpoint": "50 degC", "band": "20 K", "drives": "burner"},
}


def running(tmp_path, **sections):
    rig = Rig(tmp_path, POINTS, control=CONTROL, **sections)
    rig.scan.events = []
    return rig.run(3, supply=40, flow=True)


def told(rig):
    return {alarm.name: (alarm.action, alarm.advice) for alarm in rig.scan.alarms.standing()}


def test_a_lost_reading_says_what_follows_from_it(tmp_path):
    found = told(running(tmp_path).run(5, supply=None, outdoor=None, spare=None))
    assert found["point_bad.supply"] == (
        "Stoker holds burner at 0 %.",
        "Check the sensor for the supply, and its wiring.",
    )
    assert found["point_bad.outdoor"][0] == "Stoker takes outdoor to be 0 °C."
    assert found["point_bad.spare"][0] == "Control goes on without it."


def test_a_lost_device_and_a_failed_proof(tmp_path):
    rig = running(tmp_path).run(12, flow=False)
    assert rig.scan.alarms.standing()[0].message == "pump was told to run and does not: flow is off"
    assert told(rig)["proof_failed.pump"][0] == "Stoker keeps burner off meanwhile."
    rig.down = {"panel": "no answer"}
    assert told(rig.run(5))["device_lost.panel"][0].startswith("Stoker cannot set pump and burner.")


def test_an_interlock_gives_the_sites_advice_unless_a_lost_sensor_tripped_it(tmp_path):
    lock = {"when": "supply > 90 degC", "force": {"burner": 0}, "advice": "Bleed the boiler."}
    rig = running(tmp_path, interlocks={"hot": lock})
    assert told(rig.step(supply=95))["interlock.hot"] == ("Stoker holds burner at 0 %.", "Bleed the boiler.")
    assert told(rig.run(5, supply=None))["interlock.hot"][1].startswith("Check the sensor for the supply")


def test_a_latched_alarm_tells_of_the_past(tmp_path):
    rig = running(tmp_path, alarms={"too_hot": {"when": "supply > 60 degC", "latch": True}})
    (alarm,) = rig.step(supply=65).run(5, supply=40).restart().step().scan.alarms.standing()
    assert alarm.message == "too hot: the supply was 65 °C, above 60 °C"
    assert "the supply" in alarm.advice


def test_a_latched_interlock_whose_fault_returns_asks_to_be_acknowledged_again(tmp_path):
    lock = {"when": "supply > 90 degC", "release_when": "supply < 60 degC", "latch": True, "force": {"burner": 0}}
    rig = running(tmp_path, interlocks={"hot": lock}).step(supply=95).step(supply=80)
    (alarm,) = rig.scan.acknowledge("hot")
    assert rig.step().scan.alarms.standing()[0].acknowledged
    rig.step(supply=95)
    assert not alarm.acknowledged
