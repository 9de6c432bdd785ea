"""A real supervisor, sending to servers on this machine."""

from contextlib import asynccontextmanager

import pytest

from controller.feeds.letters import Letter, Line
from controller.runtime.clocks import WallClock
from controller.runtime.pacing import SteadyPace
from controller.runtime.publishers import notify
from controller.runtime.state.store import Store
from controller.runtime.supervisor import Supervisor
from controller.site.load import load_site
from tests.support.mailboxes import mailbox, service  # noqa: F401
from tests.support.processes import PATIENCE
from tests.support.rig import TEMP, site_of
from tests.support.supervising import scanning, until

# ruff: noqa: F811

ALARMS = {"hot": {"when": "supply > 60 degC", "severity": "critical", "message": "The water is too hot."}}


@pytest.fixture
def telling(site_file, panel):
    """Loads the site with these recipients. The alarm `hot` stands at first."""
    panel.input[0] = 700

    def load(**recipients):
        points = {"supply": {"table": "input", "address": 0, "scale": 0.1, **TEMP}}
        quick = {name: {"gather": "0.05 s", "least_severity": "critical", **keys} for name, keys in recipients.items()}
        return load_site(site_file(site_of(points, panel.port, scan="0.02 s", alarms=ALARMS, notify=quick)))

    return load


@pytest.fixture
def running(tmp_path, monkeypatch):
    monkeypatch.setattr(notify, "FIRST_WAIT", 0.02)

    @asynccontextmanager
    async def run(site, mode="live"):
        supervisor = Supervisor(site, SteadyPace(WallClock()), Store(tmp_path / f"{mode}.db"), mode)
        notifier = notify.Notifier(supervisor, tmp_path, "http://127.0.0.1:8480")
        supervisor.watchers.append(notifier)
        async with scanning(supervisor):
            await until(lambda: "hot" in alarms(supervisor) or supervisor.scans > 5)
            yield supervisor, notifier

    return run


def alarms(supervisor):
    return {alarm.name: alarm.message for alarm in supervisor.scan.alarms.standing()}


def titles(service):
    return [post["title"] for post in service.posts]


async def test_a_dead_recipient_holds_up_nobody_and_catches_up_after_a_restart(
    running, telling, panel, service, mailbox
):
    service.status = 503
    site = telling(phone={"url": service.url}, office={"url": mailbox.url, "least_severity": "warning"})
    async with running(site) as (supervisor, _):
        await until(lambda: any("notify_failed.phone" in mail.get_content() for mail in mailbox.mails))
        assert "it answered 503" in alarms(supervisor)["notify_failed.phone"]
        assert await supervisor.acknowledge("hot", "Sam", "on my way") == (["hot"], True)
    panel.input[0], service.status = 450, 200
    async with running(site):
        await until(lambda: len(service.posts) == 2)
    assert titles(service) == ["test: Critical: The water is too hot.", "test: Cleared: The water is too hot."]
    assert "http://127.0.0.1:8480/#/alarms?alarm=hot" in service.posts[0]["message"]
    assert "Acknowledged by Sam" in service.posts[1]["message"]


async def test_a_slow_service_gets_a_message_once(running, telling, service, monkeypatch):
    send = notify.send_letter
    monkeypatch.setattr(notify, "send_letter", lambda url, letter, console, _: send(url, letter, console, PATIENCE))
    service.answering.clear()
    async with running(telling(phone={"url": service.url, "timeout": "0.03 s"})) as (supervisor, _):
        await until(lambda: "no answer within" in alarms(supervisor).get("notify_failed.phone", ""))
        service.answering.set()
        await until(lambda: "notify_failed.phone" not in alarms(supervisor))
    assert len(service.tries) == 1


async def test_a_bad_address_does_not_repeat_the_message_to_the_good_one(running, telling, mailbox):
    async with running(telling(office={"url": f"{mailbox.url},nobody@plant.test"})) as (supervisor, notifier):
        await until(lambda: "only some of the addresses" in alarms(supervisor).get("notify_failed.office", ""))
        assert (len(mailbox.mails), notifier.recipients()["office"].waiting) == (1, 0)


async def test_a_reload_adds_mends_and_removes_recipients_and_a_trial_is_marked(running, telling, service, mailbox):
    async with running(telling(), "shadow") as (supervisor, notifier):
        quiet = {"url": service.url, "live_only": True}
        supervisor.reload(telling(phone={"url": mailbox.url.replace("caretaker", "nobody")}, quiet=quiet))
        await until(lambda: "notify_failed.phone" in alarms(supervisor))
        assert await notifier.recipients()["quiet"].test("Sam") == "this recipient is told only of live runs"
        supervisor.reload(telling(phone={"url": service.url}))
        await until(lambda: service.posts)
        notifier.recipients()["phone"].tell(Letter("January", "info", [[Line("2 MWh")]], Line("Open", "#/")))
        await until(lambda: len(service.posts) == 2)
        supervisor.reload(telling())
        await until(lambda: not notifier.recipients())
    assert titles(service) == ["[SHADOW RUN] test: Critical: The water is too hot.", "[SHADOW RUN] test: January"]


@pytest.mark.parametrize(
    ("recipients", "mend"),
    [
        ({"sam": {"url": "nothing://127.0.0.1/hidden"}}, "notify.sam.url: Apprise cannot use this URL"),
        ({"sam": {"url": "tgram://hidden"}}, "Apprise cannot use this URL"),
        ({"sam": {"url": "json://127.0.0.1/hidden, json://127.0.0.1/b"}}, "give one URL"),
        ({"sam": {"url": "mailto://127.0.0.1?from=a@plant.test&to=hidden"}}, "would leave out an address"),
        ({"sam": {"url": "json://127.0.0.1/hidden", "after": "30 kW"}}, "notify.sam.after"),
        ({"../sam": {"url": "json://127.0.0.1/hidden"}}, "a recipient's name"),
        ({f"p{n}": {"url": "json://127.0.0.1/hidden"} for n in range(21)}, "20 recipients at most"),
    ],
)
def test_a_bad_section_is_refused_without_showing_it(errors_of, caplog, recipients, mend):
    errors = errors_of(site_of({"supply": TEMP}, notify=recipients))
    assert mend in errors
    assert "hidden" not in errors + caplog.text
