"""The figures in docs/validation/hybrid-hydronic.md."""

import pytest

from tests.support.studies import result


@pytest.mark.parametrize(
    ("day", "least_saving", "bought"),
    [("cold-day", 0.03, (1753, 1705, 1691)), ("mild-day", 0.10, (1110, 995, 970))],
)
def test_optimal_buys_less_than_reset_and_reset_less_than_fixed(day, least_saving, bought):
    fixed, reset, optimal = runs = [result("hybrid-hydronic", day, name) for name in ("fixed", "reset", "optimal")]
    energies = [run["kpi"]["bought_mj"] for run in runs]
    assert energies == sorted(energies, reverse=True) == pytest.approx(bought, rel=0.005)
    assert energies[2] <= (1 - least_saving) * energies[0]
    assert max(optimal["kpi"]["discomfort_kh"], reset["kpi"]["discomfort_kh"]) <= fixed["kpi"]["discomfort_kh"]
    assert all(run["balance_error"] < 1e-9 and not run["alarms"] for run in runs)
    if day == "cold-day":
        assert fixed["kpi"]["supplied_mj"] == pytest.approx(2185.1, rel=0.1)


@pytest.mark.parametrize("day", ["cold-day", "mild-day"])
def test_adaptive_pi_follows_the_step_better_than_the_published_gains(day):
    published, adaptive = (
        result("hybrid-hydronic", day, "setpoint-step", loops)["kpi"] for loops in ("published-gains", "adaptive")
    )
    assert adaptive["zone_error_kh"] <= 0.75 * published["zone_error_kh"]
    assert adaptive["valve_travel"] <= published["valve_travel"]
