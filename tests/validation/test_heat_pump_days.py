"""The tables in docs/validation/heat-pump-storage.md, and what is claimed of them."""

import math
import re
from functools import cache

import pytest

from tests.support.sites import ROOT
from tests.support.studies import result

DAYS = ("typical-summer", "worst-summer", "typical-winter", "worst-winter")
PUBLISHED = {
    "heat-pump": (37.07, 79.12, 34.59, 70.36),
    "heat-pump-tank": (33.76, 74.20, 33.73, 124.56),
    "heat-pump-rock-bed": (34.19, 77.67, 35.46, 127.89),
}
CASES = {(site, day): kwh for site, row in PUBLISHED.items() for day, kwh in zip(DAYS, row, strict=True)}
BED = "heat-pump-rock-bed"
# Mean and swing in °F, the hour at which charging begins, and the Btu that are stored.
BED_SUMMERS = {"typical-summer": (81.4, 9.9, 3.75, 167013), "worst-summer": (93.5, 8.5, 2.5, 256014)}
AS_REPORTED = {(BED, f"{day}-as-reported"): CASES[BED, day] for day in BED_SUMMERS}


@cache
def kpis(site, *changes):
    found = result(site, *changes)
    assert found["balance_error"] < 1e-9
    assert not found["alarms"]
    return found["kpi"] | {"kwh": found["kpi"]["electricity_kwh"] - found["kpi"]["resistance_kwh"]}


def averaged_bed_day(mean, swing, begins, amount, conserving):
    """The report's method for the bed in summer: the day's kWh, and the Btu of cold that the unit gives the bed.

    Its program sets the layer at the inlet to the air's temperature. `conserving` lets the air warm or cool it instead.
    """
    air_rate, layer, step = 9000 * 0.24, 1000 * 91 * 0.21 / 25, 0.005 if conserving else 0.05
    bed, kwh, made = [65.0] * 25, 0.0, 0.0

    def blow(layers, inlet, hours):
        layers = layers if conserving else [inlet, *layers[1:]]
        return [t + hours * air_rate / layer * (up - t) for up, t in zip([inlet, *layers], layers, strict=False)]

    def unit(outdoor, entering):
        return 23830 - 333.3 * outdoor + 1000 * entering, 1.7926 + 0.034 * outdoor + 0.0427 * entering

    for hour in (index * step for index in range(1, round(24 / step) + 1)):
        outdoor = mean + swing * math.sin(math.pi * (hour - 11) / 12)
        load = 1.1 * (921.04 * (outdoor - 75) + 5800) * step
        if 12 < hour < 20:
            drawing = load / (air_rate * (75 - bed[0]))
            kwh, bed = kwh + 0.8 * drawing, blow(bed[::-1], 75, drawing)[::-1]
            continue
        capacity, power = unit(outdoor, 65)
        kwh, spare = kwh + power * load / capacity, step - load / capacity
        if begins < hour <= 12 and layer * (25 * 65 - sum(bed)) <= amount:
            capacity, power = unit(outdoor, bed[-1])
            kwh, made = kwh + power * spare, made + capacity * spare
            bed = blow(bed, bed[-1] - capacity / air_rate, spare)
    return kwh, made


@pytest.mark.parametrize(("site", "day"), [*CASES, *AS_REPORTED])
def test_the_documented_figures_come_out(site, day):
    page = (ROOT / "docs" / "validation" / "heat-pump-storage.md").read_text(encoding="utf-8")
    row = re.search(rf"^\| `{site}` \| `{day}` \|(.*)\|", page, re.MULTILINE)[1].replace("\u2212", "-")
    published, ours, _, *others = row.split("|")
    found = kpis(site, day)
    assert float(published) == (CASES | AS_REPORTED)[site, day]
    assert found["kwh"] == pytest.approx(float(ours), rel=0.003)
    for name, cell in zip(("resistance_kwh", "on_peak_compressor_kwh", "store_change_kwh"), others, strict=True):
        assert found.get(name, 0) == pytest.approx(float(cell.strip() or 0), abs=0.2)
    assert found["discomfort_kh"] < 0.1


@pytest.mark.parametrize(("site", "day"), [*(c for c in CASES if c[0] != BED or c[1] not in BED_SUMMERS), *AS_REPORTED])
def test_the_day_is_within_three_percent_of_the_published_one(site, day):
    assert kpis(site, day)["kwh"] == pytest.approx((CASES | AS_REPORTED)[site, day], rel=0.03)


@pytest.mark.parametrize(
    ("day", "made", "conserved"), [("typical-summer", 145594, 36.47), ("worst-summer", 236486, 80.03)]
)
def test_the_bed_s_published_summers_rest_on_cold_that_the_unit_never_made(day, made, conserved):
    assert averaged_bed_day(*BED_SUMMERS[day], conserving=False) == pytest.approx((CASES[BED, day], made), rel=1e-4)
    kwh, cold = averaged_bed_day(*BED_SUMMERS[day], conserving=True)
    assert (kwh, cold) == pytest.approx((conserved, BED_SUMMERS[day][-1]), rel=1e-3)
    assert kpis(BED, day)["kwh"] == pytest.approx(kwh, rel=0.03)


@pytest.mark.parametrize("site", ["heat-pump-tank", BED])
@pytest.mark.parametrize("day", DAYS[:2])
def test_in_summer_a_store_keeps_the_compressor_off_the_peak(site, day):
    assert kpis(site, day)["on_peak_compressor_kwh"] < 0.5


def test_defrosting_costs_resistance_heat_on_the_worst_day():
    frosted = kpis(BED, "typical-winter", "plant.weather={type: sine_day, mean: 15.5 degF}")
    clear = kpis(
        BED,
        "typical-winter",
        "plant.weather={type: sine_day, mean: 15.5 degF}",
        "plant.components.heat_pump.defrost=[]",
    )
    assert frosted["resistance_kwh"] > clear["resistance_kwh"] + 5
