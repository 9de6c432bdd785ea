"""The `meters` section: on a virtual clock, and then in a process that is killed."""

import re
import signal

import pytest

from tests.support.rig import site_of

POINTS = {"draw": {"unit": "kW"}, "reading": {"unit": "kWh"}}
TARIFFS = {"electricity": {"price": "0.30 per kWh", "co2": "0.4 kg/kWh"}}
KWH = 3.6e6


@pytest.fixture
def metered(rig):
    def make(tariffs=TARIFFS, **keys):
        return rig(POINTS, meters={"main": keys}, tariffs=tariffs, timezone="Asia/Kathmandu")

    return make


def count(plant, seconds=60.0, **values):
    """Scan once and update the meter, as the supervisor does."""
    (meter,) = plant.step(seconds, **values).scan.program.meters
    meter.update(plant.scan.tick)
    return meter


def test_power_is_added_up_with_its_cost_and_co2_but_not_while_it_is_bad_or_negative(metered):
    plant = metered(power="draw")
    count(plant, draw=4)
    assert count(plant, 1800).total == pytest.approx([2 * KWH, 0.6, 0.8])
    assert count(plant, 1800, draw=None).power is None
    meter = count(plant, 1800, draw=-3)
    assert (meter.power, meter.total[0]) == (-3000, 2 * KWH)


def test_a_carrier_with_no_tariff_costs_nothing_and_a_negative_price_pays(metered):
    for carrier, has_price, cost in (("heat", False, 0), ("electricity", True, -0.1)):
        plant = metered({"electricity": {"price": "-0.1 per kWh"}}, power="draw", carrier=carrier)
        count(plant, draw=1)
        meter = count(plant, 3600)
        assert (meter.has_price, meter.has_co2, meter.total) == (has_price, False, pytest.approx([KWH, cost, 0]))


def test_today_begins_at_the_sites_midnight_also_if_stoker_was_stopped_then(metered):
    plant = metered(power="draw").set(draw=60).at("2027-01-10 23:57")  # the zone is 5:45 ahead of UTC
    assert [count(plant).today[0] / KWH for _ in range(4)] == pytest.approx([1, 2, 1, 2])
    assert count(plant.restart()).today[0] == pytest.approx(2 * KWH)
    meter = count(plant.restart(downtime=86400))
    assert (meter.day, meter.today[0], meter.total[0]) == ("2027-01-12", 0, pytest.approx(4 * KWH))


@pytest.mark.parametrize(
    ("readings", "kwh"),
    [
        pytest.param([500, 501, 503], 3, id="from the first reading"),
        pytest.param([500, None, None, 510], 10, id="a gap is made up for"),
        pytest.param([0, 0, 2], 2, id="a new meter"),
        pytest.param([500, 501, 1, 1, 2, 4], 4, id="reset"),
        pytest.param([500, 0, 0, 501], 1, id="zero while it starts"),
        pytest.param([500, 0, 200, 201], 1, id="replaced"),
        pytest.param([500, 7, 7, 501], 1, id="a false reading"),
        pytest.param([500, 499.9, 500, 499.9, 500], 0, id="a last digit that flickers"),
    ],
)
def test_a_counter_counts_only_what_was_used(metered, readings, kwh):
    plant = metered(counter="reading")
    totals = [count(plant, reading=reading).total[0] / KWH for reading in readings]
    assert (totals[-1], totals) == (pytest.approx(kwh), sorted(totals))


def test_a_counter_makes_up_for_a_stop_unless_it_is_another_counter_by_then(metered):
    plant = metered(counter="reading")
    count(plant, reading=500)
    assert count(plant.restart(3600), reading=520).total[0] == pytest.approx(20 * KWH)
    other = metered(counter="reading * 10")
    other.scan.restore(plant.scan.snapshot())
    assert count(other, reading=520).total[0] == pytest.approx(20 * KWH)


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"carrier": "gas"}, "meters.main: give either `power` or `counter`"),
        ({"power": "draw", "counter": "reading"}, "meters.main: give either `power` or `counter`"),
        ({"power": "reading"}, "meters.main.power: "),
        ({"counter": "readng"}, "did you mean 'reading'"),
    ],
)
def test_a_bad_meter_is_refused(errors_of, keys, error):
    assert error in errors_of(site_of(POINTS, meters={"main": keys}))


def test_what_was_scraped_is_not_taken_back_by_a_kill(stoker, site, panel):
    def joules(run):
        line = r'stoker_metered_energy_joules_total\{carrier="gas",meter="boiler"\} (\S+)'
        return float(re.search(line, run.http("GET", "/metrics")[1])[1])

    meter = "--set=meters.boiler={carrier: gas, power: burner * 20 kW}"
    run = stoker.supervisor(site, meter)
    run.wait_for(lambda: run.http("DELETE", "/api/overrides/pump") and joules(run) > 0)  # a change is saved at once
    run.wait_for(
        lambda: run.http("GET", "/api/status")[1]["meters"]["boiler"]["total"]["energy_kwh"] * KWH > joules(run) + 2000
    )
    scraped = joules(run)
    run.stop(signal.SIGKILL)
    panel.input[0], panel.holding[0] = 600, 0  # the burner stays off, so nothing new can hide a step back
    assert joules(stoker.supervisor(site, meter)) >= scraped
