from datetime import UTC

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.planning.dispatch import Source, Store, Way, dispatch
from controller.planning.linear_program import DemandCharge
from controller.planning.load_model import LoadRecord, predict_load
from controller.planning.predictive import slot_edges

HOUR, KWH = 3600.0, 3.6e6


def plan(prices, load=1.0, output=4.0, capacity=10.0, content=0.0, loss=(0, 0), least=0.0, demand=None, **keys):
    """In kW and kWh, by the hour, with an electric heater."""
    one = np.ones(len(prices))
    way = Way(1000 * output * one, np.array(prices) / KWH, one)
    losses = (1000 * kw * one for kw in loss)
    reserve, end = KWH * keys.get("reserve", 0) * one, KWH * keys.get("end", 0)
    store = Store(
        content * KWH, capacity * KWH * one, reserve, end, *losses, 1e9 * one, Way(1e9 * one, 0 * one, 0 * one)
    )
    return dispatch(HOUR * one, 1000 * load * one, [Source(1000 * output * one, way, way, least)], store, demand)


def test_it_buys_in_the_cheapest_hours_and_as_late_as_it_can():
    assert plan([1, 1, 1, 3, 3, 3, 3]).electricity / 1000 == pytest.approx([1, 2, 4, 0, 0, 0, 0])


def test_losses_make_a_small_price_step_not_worth_storing_for():
    assert plan([1, 1.05], loss=(0, 0)).charging[0, 0] == pytest.approx(1000)
    assert plan([1, 1.05], loss=(0, 1)).charging[0, 0] == pytest.approx(0)


def test_at_negative_prices_it_fills_the_store_and_throws_nothing_away():
    found = plan([-1] * 6 + [1] * 2)
    assert found.content.max() == pytest.approx(10 * KWH)
    assert found.electricity.sum() / 1000 == pytest.approx(6 + 10)


def test_a_demand_charge_levels_the_power_down_to_the_peak_that_is_paid_already():
    prices = [1, 2, 2, 2]
    assert plan(prices, demand=DemandCharge(10 / 1000, 0, [0] * 4)).electricity == pytest.approx([1000] * 4)
    assert plan(prices, demand=DemandCharge(10 / 1000, 2500, [0] * 4)).electricity[0] == pytest.approx(2500)
    assert plan(prices, demand=DemandCharge(10 / 1000, 0, [-1, 0, 0, 0])).electricity[0] == pytest.approx(4000)


def test_a_source_with_a_least_output_runs_at_that_or_not_at_all():
    powers = plan([1, 2, 3, 4, 5, 6], least=0.75).electricity.round()
    assert set(powers) == {0, 3000}


def test_it_keeps_the_reserve_and_leaves_the_end_content():
    found = plan([3, 3, 1, 1], content=3, reserve=2, end=5)
    assert (found.content.min(), found.content[-1]) == pytest.approx((2 * KWH, 5 * KWH))


amounts = st.floats(0, 50).map(lambda amount: round(amount, 2))


@settings(max_examples=60)
@given(st.lists(st.integers(-9, 9), min_size=2, max_size=12), amounts, amounts, amounts, amounts, amounts, amounts)
def test_there_is_always_a_plan_and_it_serves_what_can_be_served(prices, load, output, capacity, content, loss, end):
    found = plan(prices, load, output, capacity, content, (loss / 50, loss / 25), end=end)
    assert found.direct[0] + found.drawing + found.unmet == pytest.approx(1000 * load, abs=0.1)
    assert found.content.max() <= max(capacity, content) * KWH + 100
    if output >= load + loss / 25:
        assert found.unmet.max() < 0.1


def test_slots_lie_on_a_grid_and_the_first_is_no_sliver():
    assert slot_edges(1000, 3600, 900).tolist() == [1000, 1800, 2700, 3600, 4500]
    assert slot_edges(1790, 1800, 900).tolist() == [1790, 2700, 3600]


def test_the_load_is_learnt_from_the_weather_and_the_hour_and_stops_at_zero():
    def truth(utc, outdoor):
        return np.maximum(200 * (12 - outdoor) + 500 * (utc // HOUR % 24 == 7), 0)

    def weather(utc):
        return 10 + 4 * np.sin(utc / 86400 * 2 * np.pi) + 5 * np.sin(utc / 500_000 * 2 * np.pi)

    record = LoadRecord()
    for utc in np.arange(600, 21 * 86400, 600):
        record.add(utc, 600, truth(utc - 300, weather(utc - 300)), 0, weather(utc - 300))
    times = 21 * 86400 + (np.arange(48) + 0.5) * HOUR
    for outdoor in (weather(times) - 12, weather(times) + 20):
        expected = truth(times, outdoor)
        assert predict_load(record.samples, times, outdoor, 0 * times, UTC) == pytest.approx(expected, abs=250)
