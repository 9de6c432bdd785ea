from controller.blocks.filter import Filter
from tests.support.rig import SWITCH, TEMP, coil, percent


def cold_alarm(rig, **keys):
    alarm = {"when": "room < 10 degC", "delay": "60 s", "severity": "critical", **keys}
    return rig({"room": TEMP}, alarms={"cold": alarm})


def test_an_alarm_rises_after_its_delay_and_clears_with_its_cause(rig):
    plant = cold_alarm(rig).run(59, room=5).step(room=20).run(60, room=5)
    assert not plant.alarms
    alarm = plant.step().alarms["cold"]
    assert (alarm.severity, alarm.message) == ("critical", "cold: room is 5 °C, below 10 °C")
    assert "cold" in plant.step(room=None).alarms
    assert not plant.step(room=20).alarms


def test_an_alarm_and_its_acknowledgement_survive_a_restart(rig):
    plant = cold_alarm(rig).run(61, room=5)
    since = plant.scan.acknowledge("cold")[0].since
    alarm = plant.restart().step().alarms["cold"]
    assert (alarm.since, alarm.acknowledged) == (since, True)
    assert not plant.step(room=20).run(61, room=5).alarms["cold"].acknowledged


def test_a_latched_alarm_stands_until_it_is_acknowledged(rig):
    plant = cold_alarm(rig, latch=True, message="Cold!").run(61, room=5).run(5, room=20).restart().step()
    assert plant.alarms["cold"].message == "Cold!"
    plant.scan.acknowledge("cold")
    assert not plant.step().alarms


def test_a_lost_device_is_one_alarm(rig):
    plant = rig({"a": TEMP, "b": TEMP})
    plant.down["panel"] = "no reply"
    assert list(plant.run(5).alarms) == ["device_lost.panel"]


def test_a_block_that_raises_lets_go_and_alarms_while_the_rest_carry_on(rig, monkeypatch):
    control = {
        "smooth": {"type": "filter", "input": "40 %", "time_constant": "1 s", "drives": "valve"},
        "other": {"type": "value", "value": "x", "drives": "pump"},
    }
    plant = rig({"x": SWITCH, "valve": percent(safe=100), "pump": coil()}, control=control).step()
    with monkeypatch.context() as patch:
        patch.setattr(Filter, "step", lambda *arguments: 1 / 0)
        plant.step(x=True)
    assert (plant["valve"], plant.source("valve"), plant["pump"]) == (100, "safe", True)
    assert "ZeroDivisionError" in plant.alarms["block_failed.smooth"].message
    assert (plant.step()["valve"], plant.alarms) == (40, {})
