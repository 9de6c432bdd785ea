"""Letters as each service receives them. Services with a fixed address are pointed at a server on this machine."""

import html
import logging
import socket
from urllib.parse import urlsplit

import pytest
import requests

from controller.feeds.apprise_client import PARTLY_DELIVERED, send_letter
from controller.feeds.letters import Letter, Line
from tests.support.mailboxes import mailbox, service  # noqa: F401
from tests.support.processes import PATIENCE, free_port

# ruff: noqa: F811

TEXT = "<!channel> <b>5 < 6</b> & [here](http://x.test) *ü* @everyone\r\nBcc: spy@plant.test"
ONE_LINE = TEXT.replace("\r\n", " ")
LINK = Line("Open the alarm", "#/alarms?alarm=point_bad.a_b")
CONSOLE, ADDRESS = "https://plant.test/stoker/", "https://plant.test/stoker/#/alarms?alarm=point_bad.a_b"
LETTER = Letter(TEXT, "critical", [[Line(TEXT), LINK]], LINK)
TELEGRAM = "tgram://123456789:abcdefg_hijklmnop/100"


@pytest.fixture(autouse=True)
def only_this_machine(monkeypatch, service):
    """Every HTTP request goes to `service`, and nothing else leaves 127.0.0.1."""
    send, look_up = requests.Session.send, socket.getaddrinfo

    def redirected(self, request, **options):
        if not request.url.startswith("http://127.0.0.1:"):
            request.url = f"http://{service.address}{urlsplit(request.url).path}"
        return send(self, request, **options | {"proxies": {}})

    def local(host, *arguments, **options):
        assert host == "127.0.0.1"
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(requests.Session, "send", redirected)
    monkeypatch.setattr(socket, "getaddrinfo", local)
    monkeypatch.setattr(socket, "getfqdn", lambda *_: "localhost")


def send(url, letter=LETTER):
    return send_letter(url, letter, CONSOLE, PATIENCE)


def received(service, url, letter=LETTER):
    assert send(url, letter).trouble is None
    return service.posts.pop()


def visible(text):
    return text.replace("\u200b", "")


def test_a_mail_is_plain_text_and_its_subject_forges_no_header(mailbox):
    assert [send(mailbox.url + option).trouble for option in ("", "&format=html")] == [None, None]
    plain, rich = mailbox.mails
    assert (plain.get_content_type(), plain["Bcc"], plain["Subject"]) == ("text/plain", None, ONE_LINE)
    assert plain.get_content().splitlines() == [ONE_LINE, f"Open the alarm: {ADDRESS}"]
    page = rich.get_body(["html"]).get_content()
    assert page.splitlines() == [f"{html.escape(ONE_LINE)}<br>", f'<a href="{ADDRESS}">Open the alarm</a>']


def test_ntfy_gets_plain_text(service):
    post = received(service, f"ntfy://{service.address}/boiler?mode=private")
    assert (post["topic"], post["title"]) == ("boiler", ONE_LINE)
    assert post["message"] == f"{ONE_LINE}\nOpen the alarm: {ADDRESS}"


def test_text_stays_text_in_slack_teams_telegram_and_discord(service):
    slack = received(service, "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ")
    assert (slack["mrkdwn"], "<" in str(slack), ADDRESS in slack["attachments"][0]["text"]) == (False, False, True)

    card = received(service, f"workflows://{service.address}/workflow/signature")["attachments"][0]["content"]
    title, body = (block["text"] for block in card["body"])
    assert (card["type"], "<b>" in title, "](" in title) == ("AdaptiveCard", False, False)
    assert r"\<b\>5 \< 6\</b\> & \[here\]\(http://x\.test\) \*ü\*" in visible(body)
    assert body.endswith(f"[Open the alarm]({ADDRESS})")

    telegram = received(service, TELEGRAM)["text"]
    assert telegram.count("&lt;!channel&gt; &lt;b&gt;5 &lt; 6&lt;/b&gt; &amp; [here]") == 2
    assert f'\n<a href="{ADDRESS}">Open the alarm</a>' in telegram

    discord = received(service, f"discord://{'1' * 24}/{'t' * 64}")["content"]
    assert ("@everyone" in discord, "[here](" in discord, ADDRESS in discord) == (False, False, True)


def test_a_long_letter_is_cut_to_fit_and_keeps_its_link(service):
    letter = Letter("Many", "warning", [[Line(f"Zone {n} is cold."), Line("x" * 60)] for n in range(400)], LINK)
    text = received(service, TELEGRAM, letter)["text"]
    assert len(text) <= 4096
    assert f"And {400 - text.count('is cold')} more.\r\n<a href" in text
    assert received(service, service.url, letter)["message"].count("is cold") == 400


def test_a_failure_has_a_cause_and_nothing_shows_the_url(service, mailbox, caplog):
    caplog.set_level(logging.DEBUG)
    for service.status in (401, 302):
        assert send(f"{service.url}?optional=yes").status == service.status
    assert send(f"json://127.0.0.1:{free_port()}/private-path").trouble == "Connection refused"
    assert send(mailbox.url.replace("caretaker", "nobody")).trouble == "the mail server refused the address"
    assert "does not offer" in send(mailbox.url.replace("mailto://", "mailtos://me:private-path@")).trouble
    assert send(f"{mailbox.url},nobody@plant.test").status == PARTLY_DELIVERED
    service.answering.clear()
    assert send_letter(service.url, LETTER, CONSOLE, 0.05).trouble.startswith("no answer within")
    assert "private-path" not in caplog.text
