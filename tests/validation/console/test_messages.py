"""Messages from a whole Stoker: the link to an alarm, the test button, a kill, and a server that hangs."""

import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from controller.web.auth.users import User, changing_users, hash_password
from tests.support.browser import PHONE
from tests.support.console import PASSWORD, log_in
from tests.support.mailboxes import mailbox, service  # noqa: F401

# ruff: noqa: F811

BROKEN = ("boiler-house", "--emulate", "--private", "--fault=room_temp:open")


def test_a_mails_link_leads_through_the_login_to_the_alarm_and_a_test_tells_the_truth(stoker, browse, mailbox, service):
    notify = f"--set=notify={{caretaker: {{url: '{mailbox.url}'}}, engineer: {{url: '{service.url}', after: 30 min}}}}"
    run = stoker.supervisor(*BROKEN, notify)
    with changing_users(stoker.folder / "state") as users:
        users["sam"] = User("sam", "operator", hash_password(PASSWORD))
    mail = run.wait_for(lambda: next((m for m in mailbox.mails if "point_bad" in m.get_content()), None))
    assert mail["Subject"].startswith("[EMULATED RUN] ")
    link = re.search(r"http://\S+point_bad\S+", mail.get_content())[0]
    tab = browse(link, reduced_motion="reduce", **PHONE)
    page = tab.page
    expect(page.locator(".login")).to_contain_text("Log in to see the alarm")
    log_in(page, "sam")
    expect(page.locator(".linked[data-alarm='point_bad.room_temp']")).to_be_visible()
    assert page.url == link == f"{run.url}/#/alarms?alarm=point_bad.room_temp"
    expect(page.locator("[data-recipient=caretaker]")).to_contain_text("Working")

    engineer = page.locator("[data-recipient=engineer]")
    expect(engineer).to_contain_text("if still unacknowledged after 30 min")
    service.status = 401
    service.answering.clear()
    engineer.get_by_role("button").tap()
    engineer.get_by_role("button").tap()
    expect(engineer).to_contain_text("Sending a test")
    service.answering.set()
    expect(engineer).to_contain_text("The test was not delivered: it answered 401.")
    expect(engineer).to_contain_text("Failing")
    service.status = 200
    engineer.get_by_role("button").press("Enter")  # a tap so soon could count as the second half of a double tap
    expect(engineer).to_contain_text("The test was delivered")
    assert len(service.tries) == 2
    assert "sent by sam" in service.posts[0]["message"]
    assert not tab.scrolls_sideways()
    run.wait_for(lambda: "a test message to engineer was delivered, by sam" in run.stderr)

    viewer = (stoker.folder / "state" / "read-token").read_text().strip()
    assert run.http("POST", "/api/notify/engineer/test", token=viewer)[0] == 401
    assert [run.http("POST", f"/api/notify/{name}/test")[0] for name in ("engineer", "engineer", "x")] == [
        200,
        429,
        404,
    ]


def test_messages_survive_a_kill_a_hanging_server_delays_no_stop_and_no_url_shows(stoker, service):
    notify = f"--set=notify={{phone: {{url: '{service.url}', timeout: 2 min}}}}"
    service.status = 500
    first = stoker.supervisor(*BROKEN, notify)
    first.wait_for(lambda: "notify_failed.phone" in first.alarms())
    shown = [first.http("GET", path)[1] for path in ("/api/notify", "/api/status", "/api/events", "/console/site")]
    assert shown[0]["recipients"]["phone"]["last_failure"]["problem"] == "it answered 500"
    first.stop(signal.SIGKILL)

    waiting, service.tries = service.tries[0]["title"], []
    service.answering.clear()
    second = stoker.supervisor(*BROKEN, notify)
    assert second.wait_for(lambda: service.tries)[0]["title"] == waiting
    assert "notify_failed.phone" in second.alarms()
    with ThreadPoolExecutor(1) as thread:
        test = thread.submit(second.http, "POST", "/api/notify/phone/test")
        second.wait_for(lambda: len(service.tries) == 2)
        began = time.monotonic()
        assert second.stop() == 0
        assert time.monotonic() - began < 30
        assert test.result()[1]["delivered"] is False
    assert "Traceback" not in second.stderr
    assert "private-path" not in str(shown) + first.stderr + second.stderr
    assert not any(b"private-path" in file.read_bytes() for file in (stoker.folder / "state").iterdir())


def test_a_site_without_recipients_does_not_load_apprise(stoker):
    run = stoker.supervisor("boiler-house", "--emulate", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert run.http("GET", "/api/notify")[1] == {"recipients": {}}
    imported = re.findall(r"\| +([\w.]+)$", run.stderr, re.MULTILINE)
    assert ("fastapi" in imported, "apprise" in imported) == (True, False)
