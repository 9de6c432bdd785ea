import pytest

from controller.reports.comparison import savings, side_by_side
from controller.scan.reasons.labels import Labels
from controller.simulation.wording import Wording
from controller.site.examples import find_site
from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.studies.comparison.compare import Comparison, relative_change
from controller.studies.diagnosis.costs import YearlyCost
from controller.studies.sweep.goal import Goal
from controller.studies.sweep.grid import Axis, Grid
from controller.studies.sweep.results import Results
from controller.studies.sweep.work import Outcome


def compared(wording=None, **columns):
    span = {"start": "2027-01-01T00:00:00Z", "end": "2027-01-02T00:00:00Z", "alarms": {}}
    keys = ("cost", "discomfort_kh", "electricity_kwh", "fuel_kwh")
    results = {name: span | {"kpi": dict(zip(keys, (*own, 1, 1), strict=True))} for name, own in columns.items()}
    return Comparison(results, next(iter(columns)), wording=wording or Wording("EUR"))


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [(8, 6, -0.25), (-8, -10, -0.25), (8, 0, -1), (0, 5, None), (0.01, 23.12, None), (1e-5, 3e-5, None), (4, -1, None)],
)
def test_no_percentage_of_nearly_nothing_or_across_zero(before, after, change):
    assert relative_change(before, after) == change


def test_a_saving_stands_beside_what_it_costs_in_comfort():
    comparison = compared(base=(10, 0.01), cold=(8, 23.12), seller=(-1, 0.01))
    warning, table = savings(comparison).parts
    assert "cold saves, but is less comfortable: 23.1 K·h of discomfort, against 0.0 K·h" in warning.text
    assert table.title == "Cost, EUR"
    cells = [(saved.text, saved.note, discomfort.text) for *_, saved, discomfort in table.rows[1:]]
    assert cells == [("2", "20.0 %", "23.1"), ("11", "", "0.01")]
    notes = {row[0].text: [cell.note for cell in row[1:]] for row in side_by_side(comparison).parts[0].rows}
    assert notes["Discomfort, K·h"] == ["", "+23.1", "+0.0 %"]


def test_comfort_that_is_not_measured_is_not_shown_as_perfect():
    assert not Wording.of(load_site(find_site("response-test"))).measures_comfort
    comparison = compared(Wording(measures_comfort=False), base=(10, 0), other=(8, 0))
    assert comparison.discomfort() == {"base": None, "other": None}
    assert "comfort is not compared" in comparison.caveats()[0]


def test_the_cheapest_run_of_a_sweep_is_given_with_its_discomfort():
    grid = Grid([Axis("name", ["a", "b"])])
    kpis = [{"cost": 5.0, "discomfort_kh": 40.0}, {"cost": 6.0, "discomfort_kh": 2.0}]
    outcomes = {point: Outcome({"kpi": own}) for point, own in zip(grid.points, kpis, strict=True)}
    best, comfort = Results(grid, Goal(kpis[0], "cost", None, []), outcomes, Wording("£")).verdict()
    assert best.endswith("with the lowest cost, 5 £.")
    assert comfort == "Its discomfort is 40 K·h, against 2 K·h in the most comfortable run."


def test_a_faults_cost_has_the_currency():
    assert YearlyCost(120, 900, -3, "", "kr").figures().startswith("+120 kr, +900 kWh")


@pytest.mark.parametrize(
    ("settings", "currency"),
    [
        (["tariffs.gas.price=0.11 €/kWh"], "€"),
        (["tariffs.gas.price={unit: SEK/MWh, monthly: {2027-01: 900}}"], "SEK"),
        (["tariffs.gas.price=0.11 EUR per kWh", "tariffs.electricity.price=0.3 CHF/kWh"], ""),
        (["tariffs.gas.price=0.11 €/kWh", "currency=EUR"], "EUR"),
    ],
)
def test_the_currency_is_the_sites_or_else_that_of_its_prices(settings, currency):
    assert load_site(find_site("boiler-house"), [*map(Setting, ["currency=null", *settings])]).currency == currency


def test_every_form_of_a_kpi_takes_a_label_and_keeps_its_key(stoker):
    kpis = {
        "twice_kwh": "{value: 2 * fuel_kwh, label: Twice the gas}",
        "burnt": "{value: gas_boiler.fuel, in: kWh, label: Gas}",
        "hours": "{integrate: {all: 1}, per: h, label: Length}",
        "top": "{highest: tank.top_temp, in: degC, label: Warmest}",
    }
    flags = ["--duration=1h", "--step=10min", "--set=currency=CHF", *(f"--set=kpis.{k}={v}" for k, v in kpis.items())]
    lines = stoker("simulate", "boiler-house", *flags).stdout.splitlines()
    rows = {words[0]: words[1:] for line in lines if (words := line.split())}
    remarks = [" ".join(rows[name][1:]) for name in (*kpis, "cost")]
    assert remarks == ["Twice the gas, kWh", "Gas, kWh", "Length, h", "Warmest, °C", "CHF"]
    assert float(rows["twice_kwh"][0]) == pytest.approx(2 * float(rows["burnt"][0]), rel=1e-3)


def test_labels_replace_names_and_stay_distinct():
    wording = Wording(labels=Labels(a_temp="room", b_temp="room", pump="main pump", **{"mode.idle": "resting"}))
    assert wording.names(["a_temp", "b_temp", "pump.command", "c"]) == [
        *("Room (a_temp)", "Room (b_temp)", "Command of main pump", "c")
    ]
    assert wording.modes("mode", ["idle", "heat"]) == ["Resting", "heat"]
    assert wording.sentence("a_temp fell while the pump ran; see b_temp.") == "Room fell while the pump ran; see room."
