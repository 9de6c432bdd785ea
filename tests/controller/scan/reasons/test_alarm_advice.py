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
    assert told(rig.run(5))["device_lost.panel"][0].startswith("Stoker cannot set pump and burner, which")


def test_an_interlock_gives_the_sites_advice_unless_a_lost_sensor_tripped_it(tmp_path):
    lock = {"when": "supply > 90 degC", "force": {"burner": 0}, "advice": "Bleed the boiler."}
    rig = running(tmp_path, interlocks={"hot": lock})
    assert told(rig.step(supply=95))["interlock.hot"] == ("Stoker holds burner at 0 %.", "Bleed the boiler.")
    assert told(rig.step(supply=40).run(5, supply=None))["interlock.hot"][1].startswith(
        "Check the sensor for the supply"
    )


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


def test_an_alarm_with_a_message_gives_its_readings_and_keeps_its_words_over_a_restart(tmp_path):
    rig = running(tmp_path, alarms={"cold": {"when": "supply < 20 degC", "message": "It is cold.", "advice": "Look."}})
    assert told(rig.step(supply=10))["cold"][1] == "Look. At present, the supply is 10 °C, below 20 °C."
    rig.restart().scan.events = []
    assert "alarm cold has cleared: It is cold." in [event.text for event in rig.step(supply=40).scan.events]


HOT = {"hot": {"when": "supply > 90 degC or spare > 90 degC", "force": {"burner": 0}, "advice": "Bleed the boiler."}}


def test_stoker_claims_to_hold_only_what_it_can(tmp_path):
    rig = running(tmp_path, interlocks=HOT)
    rig.on_write = lambda name, value: rig.held[name]
    assert (
        told(rig.run(10, supply=95))["interlock.hot"][0] == "Stoker wants burner at 0 %, but the device does not obey."
    )
    rig.down = {"panel": "no answer"}
    assert told(rig.run(5))["interlock.hot"][0] == "Stoker wants burner at 0 %, but the device does not answer."
    assert told(running(tmp_path, interlocks=HOT, shadow=True).step(supply=95))["interlock.hot"][0].startswith(
        "Stoker would hold"
    )
    frost = {"frost": {"when": "supply < 5 degC", "force": {"burner": 50}}}
    assert (
        "must wait"
        in told(running(tmp_path, interlocks=frost).run(3, outdoor=20).run(3, supply=1))["interlock.frost"][0]
    )


def test_a_real_trip_stays_one_when_a_sensor_is_lost_or_stoker_restarts(tmp_path):
    rig = running(tmp_path, interlocks=HOT).step(supply=None).step(supply=95).restart()
    rig.scan.events = []
    assert told(rig.run(5, spare=None))["interlock.hot"][1] == "Bleed the boiler."
    assert "precaution" not in rig.reason("burner")


def test_every_alarm_of_a_flood_gets_its_advice_within_a_few_scans(tmp_path):
    rig = Rig(tmp_path, {f"t{n}": TEMP for n in range(50)})
    rig.scan.events = []
    rig.set(**dict.fromkeys(rig.held))
    assert sum(bool(advice) for _, advice in told(rig.run(4)).values()) == 20
    assert sum(bool(advice) for _, advice in told(rig.run(2)).values()) == 50


def test_an_interlock_acts_even_if_its_reason_cannot_be_written(tmp_path, monkeypatch):
    rig = running(tmp_path, interlocks=HOT)
    monkeypatch.setattr("controller.scan.reasons.why.Why.because", lambda *_: 1 / 0)
    assert (rig["burner"], rig.step(supply=95)["burner"]) == (50, 0)
    assert "supply > 90 degC" in rig.reason("burner")


def test_advice_that_cannot_be_worked_out_says_so_in_place_of_the_old(tmp_path, monkeypatch):
    rig = running(tmp_path, interlocks=HOT).step(supply=95)
    monkeypatch.setattr("controller.scan.reasons.alarm_advice.listed", lambda *_: 1 / 0)
    action, advice = told(rig.run(3))["interlock.hot"]
    assert (action, rig["burner"]) == ("", 0)
    assert advice.startswith("Stoker cannot give advice (ZeroDivisionError")
