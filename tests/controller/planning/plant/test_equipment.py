"""Sources, stores and the grid in the plant's program, against answers worked by hand. Powers are in kW."""

import numpy as np
import pytest

from controller.planning.linear_program import DemandCharge
from controller.planning.plant.problem import SUPPLY, Grid, HeatSource, Problem, Store, Water
from controller.planning.plant.program import plan_plant
from controller.planning.plant.stores import disinfection_slot

HOUR, KWH = 3600.0, 3.6e6
BOTH = (SUPPLY, "tank")


def series(values, count=3):
    return np.broadcast_to(np.asarray(values, dtype=float), count).copy()


def source(price, efficiency=1.0, most=100, is_electric=True, count=3, **more):
    efficiency = efficiency if callable(efficiency) else lambda water, value=efficiency: value + 0 * water
    return HeatSource(series(price, count) / KWH, efficiency, is_electric, 1000 * series(most, count), **more)


def water(drawn=0, lowest=30, highest=60, store=None):
    return Water(series(lowest), series(highest), 1000 * series(drawn), store)


def tank(temp, kwh_per_kelvin=1.0, loss=0.0, **more):
    return Store(kwh_per_kelvin * KWH, loss, temp, **more)


def plan(sources, supply=None, hot=None, seconds=HOUR, **more):
    waters = {SUPPLY: supply or water()} | ({"tank": hot} if hot else {})
    return plan_plant(Problem(series(seconds), {}, waters, sources, **more))


def kw(found, name, water=SUPPLY):
    return pytest.approx(found.flows[water][name] / 1000, abs=0.01)


def grid(other, price=0.3, export=0.0, most=None):
    return Grid(1000 * series(other), series(price) / KWH, series(export) / KWH, most and 1000 * series(most))


class TestSources:
    def test_the_cheaper_heat_comes_first_up_to_its_capacity(self):
        sources = {"pump": source([0.15, 0.15, 0.45], 3.0, most=10), "boiler": source(0.09, 0.9, is_electric=False)}
        found = plan(sources, water([6, 16, 6]))  # the heat pump's costs 0.05, 0.05 and 0.15, and the boiler's 0.10
        assert (kw(found, "pump"), kw(found, "boiler")) == ([6, 10, 0], [0, 6, 6])
        assert found.electricity == pytest.approx([2000, 10_000 / 3, 0])

    def test_a_load_beyond_all_sources_still_has_a_plan(self):
        assert kw(plan({"pump": source(0.3, most=[10, 0, 10])}, water(15)), "pump") == [10, 0, 10]

    def test_water_that_is_too_hot_for_one_source_needs_the_other(self):
        sources = {"pump": source(0.1, highest=50.0), "boiler": source(0.2)}
        found = plan(sources, water(10, lowest=[45, 54, 60]))  # of a rise by 10 K, the boiler gives 0, 4 and 10 K
        assert kw(found, "boiler") == [0, 4, 10]

    def test_below_its_lowest_output_it_leaves_the_load_to_another(self):
        sources = {"pump": source(0.1, most=10, least=0.5), "rod": source(0.3)}
        assert kw(plan(sources, water([2, 6, 6])), "pump") == [0, 6, 6]

    def test_with_a_buffer_it_runs_at_its_lowest_output_and_stores_the_rest(self):
        found = plan({"pump": source([0.1, 0.2, 0.3], most=10, least=0.5)}, water(1, store=tank(30)))
        assert kw(found, "pump") == [5, 0, 0]
        assert found.temps[SUPPLY] == pytest.approx([34, 33, 32])

    @pytest.mark.parametrize(("minutes", "is_running", "runs"), [(3, False, True), (9, False, False), (9, True, True)])
    def test_a_start_must_earn_its_cost(self, minutes, is_running, runs):
        """The first hour saves 0.08. A start costs 10 kW at the usual price of 0.1, so 4.8 minutes cost as much."""
        pump = source([0.084, 0.2, 0.2], most=10, least=0.5, start_cost=60.0 * minutes, is_running=is_running)
        found = plan({"pump": pump, "rod": source(0.1)}, water(5))
        assert kw(found, "pump") == [5 * runs, 0, 0]


class TestStores:
    def test_a_buffer_is_filled_while_heat_is_cheap(self):
        found = plan({"pump": source([0.1, 0.3, 0.2])}, water(4, highest=36, store=tank(30)))
        assert kw(found, "pump") == [10, 0, 2]  # it holds 6 kWh, which go to the dearest hour first
        assert found.temps[SUPPLY] == pytest.approx([36, 32, 30])

    def test_it_loses_heat_to_a_room_at_20_degrees(self):
        assert kw(plan({"pump": source(0.1)}, water(lowest=40, store=tank(40, loss=50.0))), "pump") == [1, 1, 1]

    def test_it_is_not_filled_if_warmer_water_costs_more_than_the_price_saves(self):
        def filled(saving):
            pump = source([0.3 - saving, 0.3, 0.3], lambda water: 4 * np.exp(-0.03 * (water - 30)))
            return plan({"pump": pump}, water(10, store=tank(30))).temps[SUPPLY][0] - 30

        assert filled(0.03) == pytest.approx(0, abs=0.01)  # a kelvin moves 1 kWh for 10 % less, and costs 3 % on 10
        assert filled(0.2) > 5

    def test_a_store_that_is_too_hot_or_cannot_be_kept_warm_still_has_a_plan(self):
        found = plan({"pump": source(0.1, most=0)}, water(20, store=tank(70)))
        assert found.temps[SUPPLY] == pytest.approx([50, 30, 10])

    def test_hot_water_is_made_ahead_of_a_draw(self):
        found = plan({"pump": source([0.3, 0.1, 0.3], waters=BOTH)}, hot=water([0, 0, 8], lowest=40, store=tank(43)))
        assert kw(found, "pump", "tank") == [0, 5, 0]

    def test_hot_water_and_the_rooms_share_a_source(self):
        pump = source([0.1, 0.2, 0.3], most=10, waters=BOTH)
        found = plan({"pump": pump}, water(7), water([0, 0, 8], lowest=40, store=tank(40)))
        assert kw(found, "pump", "tank") == [3, 3, 2]

    def test_the_rod_gives_only_what_lies_above_the_heat_pumps_reach(self):
        sources = {"pump": source(0.3, 3.0, highest=55.0, waters=BOTH), "rod": source(0.3, waters=("tank",))}
        found = plan(sources, hot=water(lowest=[40, 40, 60], highest=65, store=tank(40, margin=5.0)))
        assert [found.flows["tank"][name].sum() / 1000 for name in sources] == pytest.approx([10, 10])


class TestGrid:
    @pytest.mark.parametrize(("export", "wanted"), [(0.08, [0, 6, 3]), (0.25, [0, 0, 9])])
    def test_spare_pv_costs_its_export_price(self, export, wanted):
        prices = [0.3, 0.3, 0.2]
        found = plan(
            {"pump": source(prices, 3.0)}, water([0, 0, 9], store=tank(30)), grid=grid([1, -2, 1], prices, export)
        )
        assert kw(found, "pump") == wanted

    def test_a_limit_moves_heat_to_the_boiler(self):
        sources = {"pump": source(0.15, 3.0), "boiler": source(0.1, is_electric=False)}
        found = plan(sources, water(9), grid=grid(0, most=[5, 2, -1]))
        assert (kw(found, "pump"), kw(found, "boiler")) == ([9, 6, 0], [0, 3, 9])

    def test_a_demand_charge_counts_the_other_load(self):
        demand = DemandCharge(1e-3, 0.0, [0, 0, 0])
        found = plan({"pump": source(0.3)}, water([0, 0, 9], store=tank(30)), grid=grid([0, 6, 3]), demand=demand)
        assert kw(found, "pump") == [6, 0, 3]  # the meter shows 6 kW throughout


class TestDisinfection:
    EDGES = np.arange(37) * HOUR

    def slot(self, latest, *sources):
        temps, prices = np.array([50.0, 65.0]), [each.weights for each in sources]
        return disinfection_slot(self.EDGES, latest * HOUR, HOUR, temps, sources, prices)

    def cheap_at(self, *hours, **more):
        return source(np.where(np.isin(np.arange(36), hours), 0.1, 0.3), count=36, **more)

    def test_it_takes_the_cheapest_two_hours_of_the_last_day(self):
        assert self.slot(30, self.cheap_at(2, 3, 10, 20, 21, 32, 33)) == 20

    def test_at_one_price_it_waits_as_long_as_it_may(self):
        assert self.slot(30.5, self.cheap_at()) == 30

    def test_a_source_counts_only_while_it_can_run_and_as_far_as_it_reaches(self):
        assert self.slot(30, self.cheap_at(20, 21, most=np.arange(36) < 15)) < 14
        pump = self.cheap_at(10, 11, efficiency=4.0, highest=55.0)  # it saves 0.05 on half the heat, and the rod 0.2
        assert self.slot(30, pump, self.cheap_at(20, 21)) == 20

    def test_none_is_placed_until_its_last_day_is_in_sight(self):
        assert self.slot(40, self.cheap_at(20, 21)) is None
