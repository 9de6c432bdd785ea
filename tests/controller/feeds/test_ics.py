from zoneinfo import ZoneInfo

import pytest

from controller.feeds.ics import LARGEST, read_ics
from controller.scan.calendar import Edition, from_wall_time
from plant_models.series.text import FileError
from tests.support.calendars import all_day, ics

WEEKLY = "UID:w|DTSTART;TZID=Europe/Berlin:20270320T090000|DURATION:PT1H|RRULE:FREQ=WEEKLY;COUNT=4"
MOVED = "UID:w|RECURRENCE-ID;TZID=Europe/Berlin:{}T090000|DTSTART;TZID=Europe/Berlin:{}T090000|DURATION:PT1H"
OWN_ZONE = (
    "BEGIN:VTIMEZONE|TZID:Customized Time Zone|BEGIN:STANDARD|DTSTART:16010101T000000|TZOFFSETFROM:+0300"
    "|TZOFFSETTO:+0300|END:STANDARD|END:VTIMEZONE"
)


@pytest.fixture
def read(tmp_path):
    def reader(text, only=()):
        (path := tmp_path / "terms.ics").write_bytes(text if isinstance(text, bytes) else text.encode())
        series, notes = read_ics(path, ZoneInfo("Europe/Berlin"), range(2026, 2029), only)
        events = list(Edition([], series).events(0))
        times = [" ".join(f"{from_wall_time(end):%y%m%d.%H%M}".removesuffix(".0000") for end in e[:2]) for e in events]
        return times, [event.title for event in events], notes

    return reader


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([all_day("x", 20270215, 20270220)], ["270215 270220"]),
        (["DTSTART;VALUE=DATE:20270215"], ["270215 270216"]),
        ([all_day("x", 20270215, 20270215)], ["270215 270216"]),
        (["UID:1|DTSTART:20270215", "UID:1|DTSTART:20270301"], ["270215 270216", "270301 270302"]),
        (["UID:1|DTSTART:20270215", "UID:1|SEQUENCE:1|DTSTART:20270301"], ["270301 270302"]),
        (["DTSTART:20270215|DURATION:P1W"], ["270215 270222"]),
        (["DTSTART;VALUE=DATE:19900501|RRULE:FREQ=YEARLY"], ["260501 260502", "270501 270502", "280501 280502"]),
        (["DTSTART:20270714T220000Z|DTEND:20270715T220000Z"], ["270715 270716"]),
        (["DTSTART:20270215T000000|DTEND:20270215T235959"], ["270215 270216"]),
        (["DTSTART;TZID=America/New_York:20270215T060000|DURATION:PT2H"], ["270215.1200 270215.1400"]),
        (["DTSTART;TZID=GMT Standard Time:20270215T060000|DURATION:PT2H"], ["270215.0700 270215.0900"]),
        (["DTSTART;TZID=Customized Time Zone:20270215T060000|DURATION:PT2H"], ["270215.0400 270215.0600"]),
        ([all_day("x", 20270215, 20270216), all_day("y", 20270301, 20270302) + "|STATUS:CANCELLED"], ["270215 270216"]),
        (
            [
                f"{WEEKLY}|EXDATE;TZID=Europe/Berlin:20270327T090000",
                MOVED.format(20270403, 20270403) + "|STATUS:CANCELLED",
                MOVED.format(20270410, 20270411),
            ],
            ["270320.0900 270320.1000", "270411.0900 270411.1000"],
        ),
    ],
)
def test_events_are_read_on_the_sites_clocks_without_their_ends(read, events, expected):
    assert read(ics(*events, head=OWN_ZONE))[::2] == (expected, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\n"])
def test_encodings_and_folded_lines(read, encoding, newline):
    text = ics(all_day("Früh\r\n jahr\\, kurz", "2027\r\n\t0215", "20270216 ")).replace("\r\n", newline)
    assert read(text.encode(encoding)) == (["270215 270216"], ["Frühjahr, kurz"], [])


def test_a_line_may_be_folded_inside_a_letter(read):
    assert read(ics(all_day("Früh", 20270215, 20270216)).encode().replace(b"\xc3", b"\xc3\r\n "))[1] == ["Früh"]


def test_titles_can_be_chosen_and_what_is_left_out_is_noted(read):
    instant, odd = "SUMMARY:Half day|DTSTART:20270301T120000", "DTSTART;TZID=Nowhere:20270302T120000|DURATION:PT1H"
    text = ics(all_day("HALF term", 20270215, 20270220), all_day("Sports", 20270601, 20270602), instant, odd)
    _, titles, notes = read(text, only=["half"])
    assert (titles, "Nowhere" in notes[0], "'Half day'" in notes[1]) == (["HALF term"], True, True)
    assert read(ics()) == ([], [], ["it has no events from 2026 to 2028"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not an iCalendar"),
        ("<html>Please log in</html>", "not an iCalendar"),
        (ics(all_day("x", 20270215, 20270216))[:-20], "cut short"),
        (ics(all_day("Easter", 20270231, 20270302)), "'Easter' has a DTSTART"),
        (ics(all_day("Easter", 20270215, "soon")), "'Easter' has a DTEND"),
        (ics(all_day("Easter", 20270215, 20270210)), "ends before"),
        (ics("SUMMARY:Easter"), "no start"),
        (ics("DTSTART:20270215T000000|RRULE:FREQ=SECONDLY"), "no more often"),
        (ics("DTSTART:20270215T000000|RRULE:FREQ=DAILY;INTERVAL=0"), "no more often"),
        (ics("DTSTART:20270215T000000|RRULE:FREQ=DAILY;BYHOUR=1,2;BYMINUTE=1,2"), "no more often"),
        (ics("DESCRIPTION:" + "x" * LARGEST), "2 MiB"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(FileError, match=cause):
        read(text)


def test_repeats_are_limited(read, monkeypatch):
    monkeypatch.setattr("controller.feeds.ics._MOST_EVENTS", 50)
    with pytest.raises(FileError, match="more than 50 events"):
        read(ics("DTSTART:20270215|RRULE:FREQ=DAILY"))
