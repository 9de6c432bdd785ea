import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from controller.site.reading.document import Setting
from tests.support.feeds import FeedServer
from tests.support.rig import TEMP, coil, site_of

BERLIN, KWH, HOUR = ZoneInfo("Europe/Berlin"), 3.6e6, 3600.0
PEAK = {"periods": [{"hours": "12:00-20:00", "days": "weekdays", "value": 0.3}], "otherwise": 0.1, "unit": "per kWh"}


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=BERLIN).timestamp()


def slots(rate, start, count, length=HOUR):
    means, notes = rate.over(at(start) + length * np.arange(count + 1))
    return np.round(means * KWH, 9).tolist(), notes


def content(**tariff):
    return site_of({"t": TEMP}, timezone="Europe/Berlin", tariffs={"electricity": tariff})


@pytest.fixture
def priced(site_file):
    return lambda price, **more: load_site(site_file(content(price=price, **more))).tariffs.rate("electricity", "price")


@pytest.fixture
def series(priced, tmp_path):
    def make(text, **keys):
        (tmp_path / "prices.txt").write_text(text if isinstance(text, str) else json.dumps(text))
        return priced({"file": "prices.txt", **keys})

    return make


def table(start, values, step=HOUR):
    times = (datetime.fromtimestamp(at(start) + step * row, BERLIN) for row in range(len(values)))
    return "time,price (EUR/MWh)\n" + "".join(f"{t:%Y-%m-%d %H:%M},{v}\n" for t, v in zip(times, values, strict=True))


def test_times_of_use_go_by_season_weekday_and_holiday(priced):
    summer = {"dates": "06-01 to 09-30", "hours": "22:00-02:00", "days": "fri", "value": -0.05}
    rate = priced(PEAK | {"periods": [summer, *PEAK["periods"]]}, holidays=["12-24"])
    expected = {
        "2027-01-15 11:59": 0.1,
        "2027-01-15 12:00": 0.3,
        "2027-01-16 12:00": 0.1,
        "2027-12-24 13:00": 0.1,
        "2027-01-16 01:00": 0.1,
        "2027-07-17 01:00": -0.05,
        "2027-07-16 19:59": 0.3,
    }
    assert {time: round(rate(at(time)) * KWH, 9) for time in expected} == expected
    assert slots(rate, "2027-01-15 11:30", 1) == ([0.2], [])
    year = slots(rate, "2027-01-04", 365, 24 * HOUR)[0]
    assert year[:7] == pytest.approx([0.5 / 3] * 5 + [0.1] * 2)


@pytest.mark.parametrize(("day", "hours", "dear"), [("2027-03-28", 23, [1]), ("2027-10-31", 25, [1, 2, 3])])
def test_hours_and_series_hold_through_both_clock_changes(priced, series, day, hours, dear):
    rate = priced(PEAK | {"periods": [{"hours": "01:00-03:00", "value": 0.3}]})
    assert slots(rate, day, hours)[0] == [0.3 if hour in dear else 0.1 for hour in range(hours)]
    values = [10 * hour - 50 for hour in range(hours)]
    rate = series(table(day, values))
    assert slots(rate, day, hours) == ([value / 1000 for value in values], [])
    noon_after = at(day) + (hours + 12) * HOUR
    assert rate(noon_after) is None
    assert rate.estimate(noon_after) == rate(at(f"{day} 12:00"))


def test_quarter_hours_are_not_read_as_hours_even_after_hourly_rows(series):
    later = table("2027-01-15 03:00", [0, 40, 80, 120, -40, -40, -40, -40], 900).partition("\n")[2]
    rate = series(table("2027-01-15", [10, 20, 30]) + later)
    assert slots(rate, "2027-01-15", 5) == ([0.01, 0.02, 0.03, 0.06, -0.04], [])
    assert (rate(at("2027-01-15 03:14")), rate(at("2027-01-15 05:00"))) == (0.0, None)


def test_a_gap_and_the_end_are_filled_and_told(series):
    lines = table("2027-01-15", range(48)).splitlines(keepends=True)
    text = "".join(lines[:31] + lines[33:])
    means, notes = slots(series(text), "2027-01-16 05:00", 4)
    assert means == [0.029, 0.006, 0.007, 0.032]
    assert "not known from 2027-01-16 06:00 to 2027-01-16 08:00" in notes[0]
    assert slots(series(text), "2027-03-01 05:00", 2)[0] == [0.029, 0.006]
    means, notes = slots(series(text, otherwise="0.5 per kWh", factor=2, add="0.1 per kWh"), "2027-01-16 05:00", 2)
    assert means == [0.158, 0.5]
    assert "`otherwise`" in notes[0]


START = at("2027-01-15")
ISO = ["2027-01-15T00:00:00+01:00", "2027-01-15T01:00:00+01:00"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ([{"start": ISO[0], "value": 0.1}, {"start": ISO[1], "value": -0.2}], {"unit": "per kWh"}),
        ({"unix_seconds": [START, START + HOUR], "price": [100, -200], "unit": "EUR / MWh"}, {}),
        (dict(zip(ISO, [10, -20], strict=True)), {"unit": "ct/kWh"}),
        ([[ISO[1], "-0.2"], [ISO[0], "0.1"]], {"unit": "SEK/kWh"}),
        (
            {
                "data": [
                    {"end_timestamp": 0, "start_timestamp": int(time * 1000), "marketprice": price, "unit": "Eur/MWh"}
                    for time, price in ((START, 100), (START + HOUR, -200))
                ]
            },
            {},
        ),
        ("TIME,PRICE (EUR/MWH)\n2027-01-15 00:00,100\n2027-01-15 01:00,-200\n", {}),
        ("Zeit;Preis [ct/kWh];Last\n15.01.2027 01:00;10,0;1\n15.01.2027 02:00;-20,0;2\n", {"label": "end"}),
    ],
)
def test_the_usual_forms_of_a_series_read_alike(series, text, keys):
    assert slots(series(text, **keys), "2027-01-15", 2) == ([0.1, -0.2], [])


def test_prices_by_month(priced, series):
    every_year = priced({"monthly": list(range(1, 13)), "unit": "per kWh"})
    assert slots(every_year, "2028-02-29", 2, 24 * HOUR) == ([2, 3], [])
    dated = priced({"monthly": {"2027-02": 2, "2027-01": 1}, "unit": "per kWh"})
    for rate in (dated, series("date,price (EUR/kWh)\n2027-01-01,1\n2027-02-01,2\n")):
        assert slots(rate, "2027-01-31", 2, 24 * HOUR) == ([1, 2], [])
        means, notes = slots(rate, "2027-02-28", 2, 24 * HOUR)
        assert means == [2, 2]
        assert "from 2027-03-01 00:00" in notes[0]


@pytest.mark.parametrize(
    ("price", "said"),
    [
        (0.3, "needs a unit"),
        ({"periods": PEAK["periods"], "unit": "per kWh"}, "'otherwise' is missing"),
        (PEAK | {"unit": "kW"}, "no unit of price"),
        (PEAK | {"file": "a.csv"}, "just one of"),
        (PEAK | {"colum": "a"}, "did you mean 'column'"),
        ({"monthly": [1, 2]}, "twelve values"),
        ({"url": "ftp://127.0.0.1/a"}, "write it as https"),
    ],
)
def test_a_wrong_tariff_is_refused(errors_of, price, said):
    assert said in errors_of(content(price=price))


def simulated(tariff, duration="4 h", step="2 min"):
    settings = [f"tariffs.gas={json.dumps(tariff)}", "tariffs.electricity.price=0 per kWh", f"simulate.step={step}"]
    settings += ["simulate.start=2027-01-15 10:00", f"simulate.duration={duration}"]
    run, kwh = Simulation(load_site("boiler-house", [Setting(text) for text in settings])), []
    run.run(lambda: kwh.append(run.accounts.kpis()["fuel_kwh"]))
    return run.result(), np.diff([*kwh, run.result()["kpi"]["fuel_kwh"]])


def test_a_runs_cost_follows_the_hours_even_within_a_step():
    result, kwh = simulated({"price": PEAK, "co2": PEAK | {"unit": "kg/kWh"}}, step="16 min")
    assert result["kpi"]["cost"] == pytest.approx(kwh @ ([0.1] * 7 + [0.2] + [0.3] * 7))
    assert result["kpi"]["co2_kg"] > result["kpi"]["cost"] > 0


def test_a_short_run_pays_its_share_of_the_months_demand_charge():
    demand = {"price": "12 per kW", "window": "30 min", "hours": "12:00-20:00"}
    result, kwh = simulated({"price": "0.1 per kWh", "demand": demand})
    charge = 12 * (2 * kwh.reshape(8, 15).sum(axis=1)[4:].max()) * 4 / (31 * 24)
    assert result["kpi"]["demand_cost"] == pytest.approx(charge)
    assert result["kpi"]["cost"] == pytest.approx(charge + 0.1 * kwh.sum())


def test_a_run_reads_a_url_once_and_tells_of_its_gaps(priced):
    with FeedServer(table("2027-01-15 10:00", [100, -100])) as server:
        with pytest.raises(ValueError, match="until it has been read"):
            slots(priced({"url": server.url}), "2027-01-15", 1)
        assert not server.requests
        result, kwh = simulated({"price": {"url": server.url, "timezone": "Europe/Berlin"}}, "3 h")
        assert len(server.requests) == 1
    assert result["kpi"]["cost"] == pytest.approx(0.1 * (kwh[:30].sum() - kwh[30:].sum()))
    assert "from 2027-01-15 12:00 to 2027-01-15 13:00" in result["alarms"]["tariff_gaps"]


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ({"status": 302}, "redirects are not followed"),
        ({"drips": True}, "no whole answer within"),
        ({"body": "0" * (2**24 + 1)}, "larger than the limit of 16 MiB"),
        ({"body": "<html>log in</html>"}, "web page"),
        ({"body": "[" * 100_000}, "nested too deeply"),
        ({"body": '[{"start": "2027-01-15T00:00", "val'}, "cut short"),
        ({"body": "time,price\n2027-01-15 00:00,1\n2027-01-15 01:00,2\n"}, "give a `unit`"),
    ],
)
def test_a_bad_answer_stops_a_simulation_and_hides_the_address(answer, said):
    with FeedServer(table("2027-01-15", range(24))) as server:
        vars(server).update(answer)
        with pytest.raises(ValueError, match=said) as refusal:
            simulated({"price": {"url": server.url, "timeout": "0.3 s" if server.drips else "30 s"}})
    assert "hidden" not in str(refusal.value)


def test_rules_can_use_the_price_and_planners_foresee_it(rig):
    cheap = {
        "type": "value",
        "value": "price <= 0.1 and price.known",
        "drives": "heater",
    }
    control, tariffs = {"price": {"type": "tariff"}, "cheap": cheap}, {"electricity": {"price": PEAK}}
    plant = rig({"heater": coil()}, timezone="Europe/Berlin", tariffs=tariffs, control=control)
    assert [plant.at(time)["heater"] for time in ("2027-01-15 11:59", "2027-01-15 12:00")] == [True, False]
    assert plant.scan.program.runners[0].block.foresee(at("2027-01-15 20:00"), []) == 0.1


def test_live_meters_share_one_demand_charge_and_keep_it_over_a_restart(rig):
    tariffs = {"electricity": {"price": PEAK, "demand": {"price": "10 per kW"}}}
    meters = {"a": {"power": "power"}, "b": {"power": "1 kW"}}
    plant = rig({"power": {"unit": "kW"}}, timezone="Europe/Berlin", tariffs=tariffs, meters=meters)
    plant.at("2027-01-15 10:59:59")

    def cost_after_an_hour(power):
        for _ in range(3600):
            plant.step(power=power)
            for meter in plant.scan.program.meters:
                meter.update(plant.scan.tick)
        return sum(meter.total[1] for meter in plant.scan.program.meters)

    assert cost_after_an_hour(3) == pytest.approx(4 * 0.1 + 40)
    plant.restart(0)
    assert cost_after_an_hour(2) == pytest.approx(4 * 0.1 + 40 + 3 * 0.3, abs=1e-3)
