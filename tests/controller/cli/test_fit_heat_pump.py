"""`stoker fit-heat-pump` on tables as makers and users write them."""

import json

import openpyxl
import pytest
import typer
from ruamel.yaml import YAML
from typer.testing import CliRunner

from controller.cli.commands.fit_heat_pump import fit_heat_pump
from plant_models.components.heat_pumps.water_source import HeatPump

HEADER = ["Source (°C)", "Load (°C)", "Heat (kW)", "Power (kW)"]
ROWS = [
    [source, load, round(7 + 0.2 * source - 0.02 * load, 2), round(0.7 + 0.035 * load, 2)]
    for source in (-5, 0, 10)
    for load in (20, 30, 40, 50)
]
AT_0_AND_30 = (6400, 6.4 / 1.75)


@pytest.fixture
def fit(tmp_path):
    """Runs the command on rows or on a file. Bad input is raised, as `main` would receive it."""
    app = typer.Typer()
    app.command()(fit_heat_pump)

    def run(table, *flags, delimiter=",", encoding="utf-8"):
        if isinstance(table, list):
            text = "".join(delimiter.join(map(str, row)) + "\n" for row in table)
            table = tmp_path / "table.csv"
            table.write_text(text, encoding=encoding)
        return CliRunner().invoke(app, [str(table), *flags], catch_exceptions=False)

    return run


def pasted(text):
    """The heat and the COP at 0 and 30 °C of the component that was printed."""
    keys = YAML(typ="safe").load(text)["heat_pump"]
    assert keys.pop("type") == "heat_pump"
    return HeatPump("heat_pump", HeatPump.Params(**keys), None).curves.at(0, 30)


def test_the_installed_command_prints_a_component_and_the_error_of_its_fit(tmp_path, stoker):
    (tmp_path / "table.csv").write_text("\n".join(",".join(map(str, row)) for row in [HEADER, *ROWS]), "utf-8")
    result = stoker("fit-heat-pump", tmp_path / "table.csv")
    assert pasted(result.stdout) == pytest.approx(AT_0_AND_30)
    assert "Fitted 12 of 12 rows, for a source at -5.0 to 10.0 °C and a load at 20.0 to 50.0 °C." in result.stderr
    assert "Error in cop: 0.00% RMS, 0.00% at worst." in result.stderr


@pytest.mark.parametrize(
    "top",
    [
        [["source_temp_c", "load_temp_c", "heating_capacity_kw", "power_input_kw"]],
        [["Brine in / °C", "Return [degC]", "Heating power kW", "Electrical power kW"]],
        [["SOURCE (C)", "LOAD (C)", "HEAT (KW)", "POWER (KW)"]],
        [["source_c", "load_c", "heat_pump_output_k_w", "heat_pump_power_k_w"]],
        [["Source\uff08℃\uff09", "Load\uff08℃\uff09", "Heat\uff08kW\uff09", "Power\uff08kW\uff09"]],
        [["sourceTempC", "loadTempC", "heatKW", "powerKW"]],
        [["Heat pump data"], [], ["Source", "Load", "Output", "Input"], ["°C", "°C", "[kW]", "[kW]"]],
    ],
)
def test_columns_and_units_are_found_in_the_header(fit, top):
    assert pasted(fit([*top, *ROWS]).stdout) == pytest.approx(AT_0_AND_30)


def test_a_north_american_table_at_one_of_its_flows(fit):
    header = ["EST F", "Source flow GPM", "ELT F", "LLT F", "HC MBTUH", "Power kW", "HE MBTUH", "COP"]
    rows = [
        [s * 1.8 + 32, flow, load * 1.8 + 32, 0, f"{heat * gain * 3.412142:.4f}", power, 0, 0]
        for flow, gain in ((4.0, 1), (7.0, 1.1))
        for s, load, heat, power in ROWS
    ]
    assert "choose one with --where" in fit([header, *rows]).stderr
    result = fit([header, *rows], "--where", "source flow=4")
    assert "[32 degF, 86 degF, 21.8377 MBH, 1.75 kW]" in result.stdout
    assert pasted(result.stdout) == pytest.approx(AT_0_AND_30, rel=1e-4)


def test_the_cop_stands_in_for_the_power(fit):
    rows = [[*row[:3], row[2] / row[3]] for row in ROWS]
    assert pasted(fit([[*HEADER[:3], "COP"], *rows]).stdout) == pytest.approx(AT_0_AND_30, rel=1e-4)


def test_flags_name_the_columns_of_a_foreign_table(fit):
    rows = [[str(cell).replace(".", ",") for cell in reversed(row)] for row in ROWS]
    flags = ["--column=source=Sole", "--column=load=rücklauf", "--column=heat=#2", "--column=power=Aufnahme"]
    table = [["Aufnahme kW", "Wärme", "Rücklauf °C", "Sole °C"], *rows]
    result = fit(table, *flags, "--unit", "heat=kW", delimiter=";", encoding="cp1252")
    assert pasted(result.stdout) == pytest.approx(AT_0_AND_30)


def test_a_table_with_no_header_and_units_in_its_cells(fit):
    rows = [[f"{s} °C", f"{load}C", f"{heat * 1000:.0f} W", f"{power} kW"] for s, load, heat, power in ROWS]
    flags = [f"--column={role}=#{at}" for at, role in enumerate(("source", "load", "heat", "power"), 1)]
    result = fit(rows, *flags)
    assert "Fitted 12 of 12" in result.stderr
    assert pasted(result.stdout) == pytest.approx(AT_0_AND_30)


def test_the_sheet_with_the_table_is_found_in_a_workbook(fit, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Heating")
    for row in [HEADER, *ROWS]:
        sheet.append(row)
    book.save(tmp_path / "table.xlsx")
    assert pasted(fit(tmp_path / "table.xlsx").stdout) == pytest.approx(AT_0_AND_30)


def test_each_row_left_out_is_named_by_its_line(fit):
    rows = [*ROWS, [10, 60, "", ""], [10, 55, "n/a", 2.6], [5, 30, 7.4, 3.5], [5, 40, 7.2, 21], [5, 50, 7, 2, 45]]
    result = fit([HEADER, *rows], "--json")
    report = json.loads(result.stdout)
    assert {entry["line"]: entry["reason"] for entry in report["left_out"]} == {
        14: "its heat cell is empty",
        15: "'n/a' is not a number",
        16: "its power is 3.5 kW, where the other rows suggest 1.75 kW",
        17: "its COP of 0.343 is outside the 1 to 5.64 that is possible at its temperatures",
        18: "it has more cells than the header; put quotes around a number with a comma",
    }
    assert "line 16 is left out: its power is 3.5 kW" in result.stderr
    assert report["rows_used"] == report["yaml"].count("- [") == 12
    assert pasted(report["yaml"]) == pytest.approx(AT_0_AND_30)


def test_a_number_that_can_be_read_in_two_ways_stops_it(fit):
    table = [[*HEADER[:2], "Heat W", "Power W"], *([*r[:2], f"{r[2] * 1e3:,.0f}", f"{r[3] * 1e3:,.0f}"] for r in ROWS)]
    with pytest.raises(ValueError, match=r"table.csv:2: '5,600' can be read in two ways"):
        fit(table, delimiter="\t")
    assert pasted(fit(table, "--decimal", "point", delimiter="\t").stdout) == pytest.approx(AT_0_AND_30)


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ([], [], "it is empty"),
        ([HEADER, *ROWS[:3]], [], "needs 4 to 2000 rows, and this has 3"),
        ([HEADER, *ROWS[:4]], [], "source temperature of about -5 °C"),
        ([["Source C", "Leaving load C", *HEADER[2:]], *ROWS], [], "no column is found for load among"),
        ([[*HEADER[:2], "Heat", "Power kW"], *ROWS], [], "the heat column has no unit.*--unit heat=kW"),
        ([[*HEADER, "Power (kW)"], *ROWS], [], "--column power: it could be #4 'Power .kW.', #5"),
        ([HEADER, *ROWS], ["--column=heat=#9"], "no column is found for heat"),
        ([HEADER, *ROWS], ["--column=haet=#3"], "did you mean 'heat'"),
        ([HEADER, *ROWS], ["--column=heat"], "both sides of an ="),
        ([HEADER, *ROWS], ["--unit=heat=degC"], "not a unit for a power"),
        ([HEADER, *ROWS], ["--unit=heat=W"], "12 of the 12 rows cannot be used, such as line 2: its COP"),
        ([HEADER, *ROWS], ["--where=flow=4"], "--where flow: there is no such heading"),
        ([HEADER, *ROWS], ["--where=load=35"], "no row has the values"),
    ],
)
def test_what_cannot_be_fitted_says_why(fit, table, flags, message):
    with pytest.raises(ValueError, match=message):
        fit(table, *flags)
