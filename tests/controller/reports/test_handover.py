"""`stoker handover`, read as text."""

import csv
import html
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

from controller.expressions.syntax import Formula
from controller.reports.handover import failures, records
from controller.reports.handover.rulebook import Rulebook
from controller.reports.handover.saved import Saved
from controller.runtime.state.point_checks import CheckRecord, PointCheck, append_check, wirings
from controller.scan.block import Block, BlockParams
from controller.scan.events import Event
from controller.site.examples import examples
from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.site.sections.control import block_types
from plant_models.foundation.quantities import DAY
from tests.support.browser import launched

OLD = Path(__file__).parents[2] / "fixtures" / "state-68a81a1"
POINTS = {
    "room": {"table": "input", "address": 0, "unit": "degC"},
    "switch": {"table": "discrete", "address": 0},
    "pump": {"table": "coil", "address": 0, "output": {"safe": False}},
}
PANEL = {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": POINTS}


def plain(markup):
    markup = re.sub(r"(?s)<(script|style).*?</\1>", "", markup)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", re.sub("</?(i|b|code)>", "", markup))).split())


@pytest.fixture
def handover(stoker, tmp_path):
    def text_of(*arguments, env=None):
        stoker("handover", *arguments, "-o", tmp_path / "out.html", env=env)
        return plain((tmp_path / "out.html").read_text())

    return text_of


@pytest.fixture
def rules(site_file):
    def rules_of(control):
        book = Rulebook(load_site(site_file({"devices": {"panel": PANEL}, "control": control})))
        book.write()
        return {name: re.sub("[\x02-\x06]", "", rule.text) for name, rule in book.rules.items()}

    return rules_of


def value(formula, **keys):
    return {"type": "value", "value": formula, **keys}


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("never or room < limit + 1 K", "On while room is below 21 °C (from limit)."),
        ("not (switch and room >= 5 degC)", "On while switch is off or room is below 5 °C."),
        (
            "switch and (room < 5 degC or room > 9 degC)",
            "On while switch is on and (room is below 5 °C or above 9 °C).",
        ),
        ("not good(room) or 5 degC < room", "On while room is unknown or above 5 °C."),
        ("good(room) and room > 5 degC", "On while room is above 5 °C."),
        ("if(never, 5 degC, room - 2 K + 5 K)", "Equals room + 3 K."),
        ("if(switch, limit, room)", "Equals 20 °C (limit) while switch is on, and otherwise room."),
        ("min(other, 60 degC)", "Equals room, but at most 60 °C."),
        ("room - (room - 10 degC) / 3", "Equals room \u2212 (room \u2212 10 °C) ÷ 3."),
        ("(room - limit) * 2 kW/K", "Equals (room \u2212 20 °C (limit)) × 2 kW/K."),
    ],
)
def test_expressions_are_put_into_words_with_constants_folded(rules, formula, words):
    never = {"type": "on_delay", "input": "zero > 1", "delay": "1 min"}
    limit = value("20 degC", adjustable=["10 degC", "25 degC"])
    control = {"zero": value(0), "never": never, "limit": limit, "other": value("room"), "x": value(formula)}
    assert rules(control) == {"x": words}


def test_a_thermostat_tells_its_switching_points_and_what_it_drives(rules):
    keys = {"measured": "room", "setpoint": "20 degC", "dead_band": "1 K", "enable": "switch", "drives": "pump"}
    assert rules({"x": {"type": "thermostat", **keys}})["x"] == (
        "Switches on when room is below 19.5 °C, and off when it is above 20.5 °C. "
        "It works only while switch is on. It drives pump, which is off while it rests."
    )


STORE = {"top": "room", "bottom": "room", "charging": "pump", "discharging": "switch", "flow": "1 m³/h"}


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("open_window", {"measured": "room"}, "when room falls by 1 K within 5 min"),
        ("heat_ratio", {"heat": "4 kW", "electricity": "1 kW", "threshold": 3}, "Threshold: 3, and 10 % more to start"),
        ("forecast", {"of": "temp", "take": "lowest", "over": "12 h"}, "the outdoor temperature in the next 12 h"),
        ("adaptive_pi", {"measured": "room", "setpoint": "20 degC"}, "Holds room at 20 °C"),
        ("store_estimate", STORE | {"capacitance": "9 MJ/K"}, "The store charges while pump is on"),
        ("time_proportioning", {"input": "25 %"}, "every 15 min, which is 25 %"),
    ],
)
def test_blocks_that_no_example_uses_have_their_words(rules, kind, keys, words):
    assert words in rules({"x": {"type": kind, **keys}})["x"]


def test_a_block_with_no_words_is_told_by_its_keys(rules, monkeypatch):
    class Highest(Block):
        """The highest value that its input has had.

        More for programmers.
        """

        class Params(BlockParams):
            input: Formula
            forget_after: int = 3

        def __init__(self, params, wire):
            super().__init__(params, wire)
            self.needs = [wire.number(params.input, "input")]

    monkeypatch.setitem(block_types(), "highest", Highest)
    text = rules({"x": {"type": "highest", "input": "room + 1 K"}})["x"]
    assert text == "The highest value that its input has had.\n- input: room + 1 K\n- forget after: 3"


def test_every_shipped_block_has_words_of_its_own():
    assert [name for name, kind in block_types().items() if kind.give_rule is Block.give_rule] == []


@pytest.mark.parametrize("example", [name for name in examples() if name != "school"])
def test_every_example_lists_all_its_points(handover, tmp_path, example):
    text = handover(example)
    with (tmp_path / "out-points.csv").open(encoding="utf-8-sig") as sheet:
        names = [row["name"] for row in csv.DictReader(sheet)]
    assert sorted(names) == sorted(load_site(example).points)
    assert all(name in text for name in names)
    assert not re.search(r"not good|None|`|\^", text)


def test_the_school_has_the_gist_and_the_detail_in_either_units(handover):
    text = handover("school", "--units", "us")
    assert "The room is heated to 68 °F while the school is open, and to 64.4 °F at other times." in text
    assert "A charge begins when it has cooled by 9 °F." in text
    assert "Gym The same as Classrooms," in text
    assert "Hall high limit Hall supply temperature is above 118.4 °F, for 30 s" in text
    assert "Hall humidity Cooling stops." in text
    assert "Load: heat pump, with up to 10 kW." in text  # electricity
    assert "The valve stands half open while the circuit takes heat. Gym frost protection cannot trip." in text
    assert "hold back during a charge, for 45 min at most" in text
    assert "power limit" not in text  # nothing limits the heat pump here, so that interlock cannot trip


def test_us_units_convert_heat_and_leave_electricity(handover, site_file):
    points = POINTS | {
        name: {"table": "input", "address": n, "unit": "kW"} for n, name in enumerate(("heat", "grid"), 1)
    }
    site = {
        "devices": {"panel": PANEL | {"points": points}},
        "meters": {"main": {"power": "grid"}, "gas": {"carrier": "gas", "power": "pump * 20 kW"}},
        "control": {"hot": value("heat > 10 kW"), "busy": value("grid > 10 kW")},
        "alarms": {"much": {"when": "meters.main.today > 500 kWh", "message": "Over 500 kWh today."}},
    }
    text = handover(site_file(site), "--units", "us")
    assert "On while heat is above 34.1 MBH. Busy On while grid is above 10 kW." in text
    assert text.count("500 kWh") == 2
    assert "Gas Gas Power: pump × 68.2 MBH Bought" in text


def test_a_recipient_of_only_the_monthly_report_is_told_of_no_alarm(handover):
    text = handover("boiler-house", "--set", "notify.owner={url: 'json://x/y', alarms: false, monthly_report: true}")
    assert "Owner is sent no alarms. They get a report on the energy used each month." in text
    assert "No one is sent a message when an alarm rises." in text
    assert "to owner" not in text


def test_a_site_of_its_own_blocks_is_summed_up_and_its_losses_are_told_whole(handover):
    text = handover("boiler-house", "--set", "interlocks.frost_protection.immediate=true")
    summary = "Supply temperature, outdoor temperature Heating limit Overheat protection, frost protection"
    assert f"Burner Boiler control {summary}" in text
    assert "no output runs without what it needs" in text
    assert text.count("It starts outputs at once") == 1
    assert "Room temperature Frost protection cannot watch it." in text
    assert "Supply temperature Stoker cannot run the heating. Burner is forced to 0 %" in text
    assert "stop the heating: the device panel, the device boiler, heating flow switch and supply temperature" in text


def test_a_trial_is_announced_and_a_fallback_is_told_with_what_comes_of_it(handover):
    text = handover("heat-pump-floor", "--scenario", "trial")
    assert "Trial of predictive heating: 120 days" in text.partition("Contents")[0]
    assert "is on: output of predictive heating" in text
    assert "It stands by, and goes on learning, while trial of predictive heating is off." in text
    assert "Tank temperature is taken to be 65 °C. The tank is neither heated nor disinfected." in text


def test_a_fallback_silences_what_a_sequence_says_of_the_lost_sensor(handover):
    text = handover("school", "--set", "devices.panel.points.hall_humidity.fallback=60 %")
    assert "Hall humidity Hall humidity is taken to be 60 %." in text
    assert "Cooling stops." not in text


def test_the_losses_follow_the_operators_settings(site_file):
    points = POINTS | {"room": POINTS["room"] | {"fallback": "18 degC"}}
    control = {"limit": value("20 degC", adjustable=["10 degC", "25 degC"]), "x": value("room < limit", drives="pump")}
    book = Rulebook(load_site(site_file({"devices": {"panel": PANEL | {"points": points}}, "control": control})))
    book.write()
    assert "stays on" in str(failures.failures(book))
    book.settings["limit"].adjust("15 degC")
    assert "stays off" in str(failures.failures(book))


def test_like_zones_are_told_once(handover):
    text = handover("hybrid-hydronic")
    assert "Shop 1 Likewise for shop 2\u20134 Holds shop 1 temperature at 21 °C" in text
    assert "Holds shop 2" not in text


def test_the_served_numbers_are_those_that_the_state_folder_holds(stoker, handover, tmp_path):
    shutil.copytree(OLD, old := tmp_path / "old")
    site = [str(old / "site.yaml"), "--state-dir", str(old / "state"), "--set"]
    assert "may still change" in handover(*site, "serve.modbus={listen: 5502}")
    assert not (old / "state" / "served.json").exists()
    stoker("served", *site, "serve.modbus={listen: 5502, numbers: {burner: 77}}", env={"HOOK": "http://127.0.0.1"})
    text = handover(*site, "serve.modbus={listen: 5502}")
    assert "burner on/off 154, 77" in text
    assert "may still change" not in text


def test_an_old_state_folder_gives_its_settings_and_is_left_as_it_was(handover, tmp_path):
    shutil.copytree(OLD, old := tmp_path / "old")
    wiring = wirings(load_site(old / "site.yaml", [Setting("webhook=null")]))
    common = {"who": "Ann", "time": datetime(2027, 1, 5, 12, tzinfo=UTC), "mode": "live", "result": "pass"}
    append_check(old / "state", PointCheck(point="pump", wiring=wiring["pump"], note="<i>hums", **common))
    append_check(old / "state", PointCheck(point="burner", wiring="moved", **common))
    append_check(old / "state", PointCheck(point="room", wiring=wiring["room"], **common | {"mode": "emulated"}))
    before = {path: path.read_bytes() for path in (old / "state").iterdir()}
    text = handover(old / "site.yaml", "--state-dir", old / "state")
    assert {path: path.read_bytes() for path in (old / "state").iterdir()} == before
    assert re.search("Room target 20.5 °C 15 °C to 22 °C Changed by caretaker on .{11}. The site file has 20 °C", text)
    assert "1 passed, 1 changed since its check and 6 not checked" in text
    assert "<i>hums" in text
    assert "prove nothing" not in text

    failed = common | {"result": "fail", "reading": 20.0, "reference": 25.0, "unit": "degC", "note": "5 K off"}
    append_check(old / "state", PointCheck(point="room", wiring=wiring["room"], **failed))
    text = handover(old / "site.yaml", "--state-dir", old / "state", "--units", "us")
    assert "Failed: room" in text.partition("Contents")[0]
    assert re.search("read 68 °F; reference 77 °F Ann .{17} 5 K off", text)


def test_a_damaged_or_emulated_state_is_said_aloud(handover, tmp_path):
    (tmp_path / "emulated.db").write_text("not a database")
    text = handover("boiler-house", "--state-dir", tmp_path)
    assert "The saved state could not be read" in text
    assert "They prove nothing about the real one" in text


def test_the_log_shows_failures_and_gaps_and_the_saved_record():
    book, name, start = Rulebook(load_site("school")), "hot_water_disinfecting", 1_800_000_000
    book.write()
    days = {0: "passed A", 7.1: "failed B", 30: "passed C"}
    events = [Event("record", name, f"hot water disinfection {text}", utc=start + d * DAY) for d, text in days.items()]
    blocks = {name: {"record": {"utc": start + 37 * DAY, "text": "passed D"}}}
    chapter = records.logs(book, Saved("live", blocks, events, start + 50 * DAY, CheckRecord([]), []))
    rows = [re.sub("[\x02-\x06]", "", text) for _, text in chapter.parts[-1].parts[-1].rows]
    assert rows == [
        *("passed A", "failed B", "Missed: there is no record in the 22 days from 22 Jan 2027."),
        *("passed C", "passed D", "Missed: there is no record in the 13 days from 21 Feb 2027."),
    ]


@pytest.mark.parametrize("are_set", [True, False])
def test_secrets_stay_out_and_users_text_stays_text(handover, site_file, tmp_path, are_set):
    secrets = {"PLC": "Hush-PLC", "UA": "opc.tcp://hush-ua:4840", "PASS": "hush-pass", "CALL": "json://hush-call/x"}
    points = POINTS | {"room": POINTS["room"] | {"label": "=cmd() </td><script>x</script>"}}
    login = {"user": "me", "password": "${PASS}", "security": "none"}
    site = {
        "devices": {
            "panel": PANEL | {"host": "${PLC}", "points": points},
            "boiler": {"protocol": "opcua", "url": "${UA}", **login, "points": {"t": {"node": "ns=2;s=T"}}},
        },
        "notify": {
            "caretaker": {"url": "${CALL}"},
            "firm": {"url": "json://hush-plain/x", "least_severity": "critical"},
        },
        "webhook": {"url": "http://127.0.0.1/hush-hook", "headers": {"Authorization": "Bearer ${PASS}"}},
        "alarms": {"cold": {"when": "room < 5 degC"}},
    }
    text = handover(site_file(site), "--set", "name=</style>'x", env=secrets if are_set else None)
    page, sheet = (tmp_path / "out.html").read_text(), (tmp_path / "out-points.csv").read_text()
    assert not re.search("hush|unset", page + sheet)
    assert "${PLC}:502" in text
    assert "Warning to caretaker and the webhook" in text
    assert (page.count("<script"), page.count("</style>")) == (1, 1)  # the script that numbers the pages
    assert ",'=cmd()" in sheet


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["-o", "x.pdf"], "a browser prints it to PDF"), (["--state-dir", "nowhere"], "holds nothing of any run")],
)
def test_bad_flags_are_refused_and_nothing_is_written(stoker, tmp_path, flags, message):
    assert message in stoker("handover", "boiler-house", *flags, status=2).stderr
    assert list(tmp_path.glob("*.*")) == []


@pytest.mark.slow
def test_a_browser_draws_the_schematic_with_no_network_and_cuts_nothing_off(handover, tmp_path):
    handover("school", "--scenario", "campus", "--scenario", "planned")
    with launched() as browser:
        page, troubles = browser.new_page(viewport={"width": 665, "height": 900}), []  # the width of the text on A4
        page.on("pageerror", troubles.append)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
        page.emulate_media(media="print")
        page.goto((tmp_path / "out.html").as_uri())
        assert page.locator("[data-part=boiler_1]").text_content().startswith("Boiler 1")
        assert page.evaluate("document.documentElement.scrollWidth") <= 665

        # The printer adds no page of its own to those that the contents count on.
        for paper in ("A4", "Letter"):
            pages = len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))
            assert pages == 1 + page.locator(".new-page").count()
        before = page.locator("xpath=//*[@id='c3']/preceding::*[contains(@class, 'new-page')]").count()
        assert page.locator("[data-page-of=c3]").text_content() == str(before + 2)
    assert troubles == []
