import csv
import io
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.reports import charts
from controller.reports.energy_flows import STORED, bought, flows
from controller.reports.formatting import period_names
from controller.simulation.csv_output import Series, as_text
from controller.simulation.modes import telling_meters
from controller.simulation.recording import Recorder
from controller.simulation.simulate import run_watched
from controller.simulation.thinning import Thinned
from tests.support.studies import simulation

SHIFTS = (
    "control.day={type: schedule, week: {daily: 06:00-22:00}}",
    "control.shift={type: mode_table, modes: {'=day': {when: day}, night: {}}}",
)


def recorded(*changes, **span):
    run = simulation("boiler-house", *changes, **span)
    recorder = Recorder(run)
    assert run_watched(run, [recorder.record], lambda _: True)
    return run.result(), recorder.finish()


def series(*changes, **span):
    run, file = simulation("boiler-house", *changes, **span), io.StringIO()
    run_watched(run, [Series(run, file).record], lambda _: True)
    return run.result(), list(csv.DictReader(file.getvalue().splitlines()))


@given(st.lists(st.integers(1, 300), min_size=1, max_size=8), st.integers(4, 60))
def test_thinning_keeps_each_stretchs_extremes_in_order_and_in_bounded_room(batches, most):
    samples = np.random.default_rng(1).normal(size=(sum(batches), 2)).astype(np.float32)
    thinned = Thinned(2, most)
    for batch in np.split(samples, np.cumsum(batches)[:-1]):
        thinned.add(batch)
    rows, size = thinned.rows()[:, 1].tolist(), 2 * thinned.stride
    assert min(len(samples), most // 2 - 2) <= len(rows) <= most
    if thinned.stride == 1:
        assert rows == samples[:, 1].tolist()
    else:
        stretches = [samples[at : at + size, 1] for at in range(0, len(samples), size)]
        assert rows == [part[at] for part in stretches for at in sorted((part.argmin(), part.argmax()))]


def test_thinning_leaves_a_gap_where_nothing_was_good():
    thinned = Thinned(1, 4)
    thinned.add(np.array([[None]] * 5 + [[3], [None], [1]], np.float32))
    np.testing.assert_equal(thinned.rows()[:, 0], [np.nan, np.nan, 3, 1])


@pytest.mark.parametrize(
    ("start", "duration", "count", "names"),
    [
        ("2027-10-31", "5 h", 5, ["Sun 00:00", "Sun 01:00", "Sun 02:00 CEST", "Sun 02:00 CET"]),
        ("2027-03-27 12:00", "4 d", 5, ["27 Mar", "28 Mar"]),
        ("2027-12-31", "93 d", 5, ["Dec", "Jan", "Feb", "Mar", "Apr"]),
    ],
)
def test_periods_follow_the_local_calendar_and_add_up_to_the_meters(start, duration, count, names):
    result, recording = recorded(start=start, duration=duration, step="1 h", settle="2 h")
    assert len(period_names(recording)) == count
    assert period_names(recording)[: len(names)] == names
    assert recording.energy.kwh.sum(axis=0) == pytest.approx(list(result["energy_kwh"].values()))
    assert bought(recording.energy)["gas"].sum() == pytest.approx(result["kpi"]["fuel_kwh"])


def test_what_is_left_of_the_flows_is_the_change_in_stored_heat():
    run = simulation("boiler-house", duration="3 h", step="5 min")
    parts, recorder = run.emulator.plant.components.values(), Recorder(run)
    before = sum(part.stored() for part in parts)
    run_watched(run, [recorder.record], lambda _: True)
    totals = {flow.name: flow.total for flow in flows(recorder.finish().energy)}
    assert totals["Boiler fuel"] > 0 > totals["Zone loss"]
    assert totals[STORED] == pytest.approx((before - sum(part.stored() for part in parts)) / 3.6e6)


@pytest.mark.parametrize(("start", "hours", "skipped"), [("2027-03-27", 71, True), ("2027-10-30", 73, False)])
def test_the_carpet_keeps_to_the_local_clock_across_its_changes(start, hours, skipped):
    _, recording = recorded(*SHIFTS, start=start, duration=f"{hours} h", step="1 h")
    first_day, (cells,) = charts.carpet_cells(recording.modes, recording.zone)
    assert first_day == (datetime.fromisoformat(start) - datetime(1970, 1, 1)).days
    hour = np.arange(len(cells)) * 24 / len(cells)
    expected = np.tile(np.where((hour >= 6) & (hour < 22), 0, 1)[:, None], 3)
    if skipped:
        expected[(hour >= 2) & (hour < 3), 1] = charts.BLANK
    np.testing.assert_equal(cells, expected)


def test_the_series_has_own_units_offsets_blanks_and_all_that_was_bought():
    lost = "faults.f={on: room_temp, kind: open, at: 1 h}"
    result, rows = series(*SHIFTS, lost, start="2027-10-31 01:00", duration="7 h", step="30 min", settle="1 h")
    assert [row["time"] for row in rows[2:5:2]] == ["2027-10-31T02:00:00+02:00", "2027-10-31T02:00:00+01:00"]
    assert len(rows) == result["steps"]
    assert 15 < float(rows[0]["room_temp [degC]"]) < 25
    assert rows[-1]["room_temp [degC]"] == ""
    assert 60 < float(rows[0]["tank_temp [degF]"]) < 140
    assert 1 < max(float(row["burner.command [%]"]) for row in rows) <= 100
    assert 35 < float(rows[0]["supply_target [degC]"]) < 75
    assert (rows[0]["heating_pump.command"], rows[0]["shift"], rows[-1]["shift"]) == ("1", "night", "'=day")
    assert sum(float(row["gas_boiler.fuel [kWh]"]) for row in rows) == pytest.approx(result["kpi"]["fuel_kwh"])


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", " =1", "\r1"])
def test_no_text_is_a_formula(text):
    assert as_text(text) == f"'{text}"


def test_the_meters_shown_by_mode_are_those_that_differ_by_mode():
    modes = {
        "firing": {"hours": 1, "energy_kwh": {"fuel": 10, "flue": 2, "lights": 5, "dust": 1e-6}},
        "solar": {"hours": 1, "energy_kwh": {"fan": 1, "lights": 5}},
        "idle": {"hours": 2, "energy_kwh": {"lights": 10}},
    }
    assert telling_meters("mode", modes, 6) == ["fan", "fuel"]
    assert telling_meters("fuel_mode", modes, 1) == ["fuel"]
