"""The monthly report: a real supervisor on a fast clock, sending to a server on this machine."""

import asyncio

import pytest

from controller.history.bookkeeper import Bookkeeper
from controller.reports.monthly import MonthlyReports
from controller.runtime.clocks import WallClock
from controller.runtime.pacing import SteadyPace
from controller.runtime.publishers.notify import Notifier
from controller.runtime.state.store import Store
from controller.runtime.supervisor import Supervisor
from tests.support.mailboxes import service  # noqa: F401
from tests.support.modbus_device import ModbusDevice
from tests.support.seasons import books_of
from tests.support.supervising import scanning, until

# ruff: noqa: F811

STEADY = {"gas_rate": 10, "draw": 2, "heat": 7, "outdoor_temp": 5.5, "hall": 21}


@pytest.fixture
def plant(tmp_path, service):
    """An alarm always stands. The owner takes only the report, and the caretaker only critical alarms."""
    with ModbusDevice(holding=dict.fromkeys(range(20), 0)) as device:

        def make(start, **keys):
            notify = {
                "owner": {"url": service.url, "monthly_report": True, "alarms": False, **keys},
                "caretaker": {"url": service.url, "least_severity": "critical", "after": "1 h"},
            }
            alarms = {"cold": {"when": "hall < 5 degC", "severity": "warning"}}
            return books_of(tmp_path, start, port=device.port, scan="60 s", notify=notify, alarms=alarms)

        yield make


async def fill(books, *spans):
    for start, end, changes in spans:
        await books.restart(start)
        await books.step(**STEADY | changes).until(end, 6 * 3600)
    await books.keeper.close()


async def run(books, start, end, reload=False):
    """Supervise between two local times, and wait until the owner's queue is empty or has failed."""
    clock = WallClock(3000, books.time(start))
    supervisor = Supervisor(books.site, SteadyPace(clock), Store(books.folder / "live.db"), "live")
    notifier, keeper = Notifier(supervisor, books.folder, "http://127.0.0.1:8480"), Bookkeeper(supervisor, books.folder)
    reports = MonthlyReports(supervisor, notifier, keeper)
    supervisor.watchers += [notifier, keeper, reports]
    async with scanning(supervisor):
        await until(lambda: clock.utc() > books.time(end) and reports._settled and reports._looking.done())
        if reload:
            supervisor.reload(books.site)
            await asyncio.sleep(0.3)
        owner = notifier.recipients()["owner"]
        await until(lambda: not owner.waiting or owner.is_failing)


def titles(service):
    return [post["title"].removeprefix("test: Report for ") for post in service.posts]


@pytest.mark.slow
async def test_a_month_is_reported_once_beside_the_year_before_also_if_the_service_was_down(plant, service):
    books = plant("2026-01-01")
    await fill(books, ("2026-01-01", "2026-02-01", {"gas_rate": 13, "hall": 19}), ("2027-01-01", "2027-02-01", {}))
    service.status = 503
    await run(books, "2027-02-01 08:00", "2027-02-01 08:20")
    service.status = 200
    await run(books, "2027-02-01 09:00", "2027-02-01 09:20", reload=True)
    await run(books, "2027-02-03 09:00", "2027-02-03 09:20")
    assert titles(service) == ["January 2027"]
    assert service.posts[0]["message"].splitlines() == [
        "Energy bought: 8,928 kWh (a year before 11,160 kWh; now 20 % less).",
        "Of that, gas: 7,440 kWh (a year before 9,672 kWh; now 23 % less).",
        "Of that, electricity: 1,488 kWh (a year before 1,488 kWh).",
        "Cost: 1,190.40 EUR (a year before 1,413.60 EUR; now 16 % less).",
        "CO₂: 2,083 kg (a year before 2,530 kg; now 18 % less).",
        "",
        "Heating degree days: 310 K·d (a year before 310 K·d).",
        "Seasonal COP: 3.50 (a year before 3.50).",
        "Hall, time outside comfort: 0 h (a year before 744 h; now 100 % less).",
        "",
        "100 % of the month was measured.",
        "Open the figures: http://127.0.0.1:8480/#/energy?to=2027-01-31",
    ]


@pytest.mark.slow
async def test_a_long_stop_ends_in_one_report_and_a_month_without_figures_has_none(plant, service):
    books = plant("2026-11-20", report_units="us")
    await fill(books, ("2026-11-20", "2027-01-11", {}))
    await run(books, "2027-04-05 12:00", "2027-04-05 12:30")
    await run(books, "2027-05-01 07:50", "2027-05-01 08:30")
    assert titles(service) == ["January 2027"]
    message = service.posts[0]["message"]
    assert "Of that, gas: 82 therms, 32 % measured." in message and "electricity: 480 kWh" in message
    assert "32 % of the month was measured, so the real use may be higher." in message


@pytest.mark.slow
async def test_the_report_waits_for_the_morning_of_the_first(plant, service):
    books = plant("2027-01-29")
    await fill(books, ("2027-01-29", "2027-02-01", {}))
    await run(books, "2027-02-01 00:00", "2027-02-01 00:30")
    assert titles(service) == []
    await run(books, "2027-02-01 07:40", "2027-02-01 08:30")
    assert titles(service) == ["January 2027"]
