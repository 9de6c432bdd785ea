"""Sends a letter to a person through Apprise. No error and no log line shows the URL, which is a secret."""

from __future__ import annotations

import html
import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from controller.feeds.http_client import Answer, failure, refusal
from controller.feeds.letters import Letter, Line, one_line
from plant_models.foundation.units import show_duration

if TYPE_CHECKING:
    from apprise import NotifyBase

PARTLY_DELIVERED = 207
_CONTENT_REFUSED = 422
_LEAST_ROOM, _ROOM_IN_A_CHAT, _ROOM_IN_A_MAIL = 900, 3800, 30_000
_TONES = {"critical": "failure", "warning": "warning", "info": "info", "good": "success"}
_START_OF_MARKUP = re.compile(r"<(?=[^\s=])|\](?=\()|@(?=(?:everyone|here|channel|all)\b(?!\.\w))")
_SHOW_TEXT_AS_IT_IS = ("NotifyEmail", "NotifyNtfy", "NotifyTelegram", "NotifyJSON", "NotifyXML", "NotifyForm")


class _Remark(NamedTuple):
    """A line of Apprise's log, and the exception that Apprise was handling at the time."""

    level: int
    text: str
    error: BaseException | None


_remarks: ContextVar[list[_Remark]] = ContextVar("remarks")


def _take_remark(record: logging.LogRecord) -> bool:
    _remarks.get([]).append(_Remark(record.levelno, record.getMessage(), sys.exception()))
    return False


@cache
def _divert_logs() -> None:
    """Keep Apprise and its libraries out of Stoker's log, because they quote URLs."""
    logging.getLogger("apprise").addFilter(_take_remark)
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    logging.getLogger("apprise").propagate = False  # a filter does not apply to its children
    for name in ("urllib3", "requests_oauthlib", "oauthlib"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module="urllib3")


@contextmanager
def _listening() -> Iterator[list[_Remark]]:
    """Collect this thread's remarks. Apprise says only whether it failed, so they are the one source of the cause."""
    _divert_logs()
    token = _remarks.set([])
    try:
        yield _remarks.get()
    finally:
        _remarks.reset(token)


def _service(url: str) -> NotifyBase:
    from apprise import Apprise, AppriseAsset

    # With redirects, a login page that answers 200 would count as a delivery.
    asset = AppriseAsset(
        app_id="Stoker", app_desc="Stoker", app_url="", image_url_mask="", image_url_logo="", http_redirects=False
    )
    try:
        service = Apprise.instantiate(url, asset)
    except Exception:  # each service parses its own URLs, and its error may quote them
        service = None
    if service is None:
        raise ValueError(
            "Apprise cannot use this URL; write one such as mailtos://USER:PASSWORD@HOST?to=ADDRESS or "
            "ntfys://HOST/TOPIC, and percent-encode any of / ? # @ : in a password"
        )
    return service


def check_apprise_url(url: str) -> str:
    """Validate a URL without connecting to anything."""
    if re.search(r"[\s,;]\w+://", url := url.strip()):
        raise ValueError("give one URL; add a recipient for each of the others")
    with _listening() as remarks:
        _service(url)
    if any(each.level >= logging.WARNING and re.search("invalid|dropp", each.text, re.I) for each in remarks):
        raise ValueError("Apprise would leave out an address, a topic or an option of this URL; correct it")
    return url


def send_letter(url: str, letter: Letter, console: str, timeout: float) -> Answer:
    """Send a letter whose links lead to `console`. This blocks, and `timeout` applies to each read."""
    with _listening() as remarks:
        try:
            service = _service(url)
            remarks.clear()
            service.socket_connect_timeout = service.socket_read_timeout = timeout
            title, body, form = _written_for(service, letter, console)
            # The service is called directly. Apprise's own call uses a pool, whose threads would hold up an exit.
            if service.notify(title=title, body=body, body_format=form, notify_type=_TONES[letter.tone]):
                return Answer(None)
        except Exception as error:  # a fault in one of Apprise's services must not end the deliveries
            remarks.append(_Remark(logging.ERROR, "", error))
    return _why_not(remarks, timeout)


def _written_for(service: NotifyBase, letter: Letter, console: str) -> tuple[str, str, str]:
    """The title, the body and its format. The format is plain text wherever the service and its URL allow."""
    from apprise import NotifyBase, NotifyFormat
    from apprise.conversion import text_to_markdown

    form = service.resolve_format(NotifyFormat.TEXT)

    def defused(text: str) -> str:
        """Chat services find tags, links and mentions even in plain text. A space of no width breaks them."""
        is_safe = type(service).__name__ in _SHOW_TEXT_AS_IT_IS
        return one_line(text) if is_safe else _START_OF_MARKUP.sub("\\g<0>\u200b", one_line(text))

    def escaped(text: str) -> str:
        text = defused(text)
        if form == NotifyFormat.MARKDOWN:
            return str(text_to_markdown(text))  # type: ignore[no-untyped-call]
        return html.escape(text) if form == NotifyFormat.HTML else text

    def written(line: Line) -> str:
        text, address = escaped(line.text), f"{console.partition('#')[0].rstrip('/')}/{line.link}"
        if not line.link or form == NotifyFormat.TEXT:
            return f"{text}: {address}" if line.link else text
        return f'<a href="{html.escape(address)}">{text}</a>' if form == NotifyFormat.HTML else f"[{text}]({address})"

    title = defused(letter.title) if service.title_maxlen > 0 else escaped(letter.title)  # else it leads the body
    is_roomy = service.body_maxlen >= NotifyBase.body_maxlen
    room = _ROOM_IN_A_MAIL if is_roomy else min(max(int(0.9 * service.body_maxlen), _LEAST_ROOM), _ROOM_IN_A_CHAT)
    new_line = {NotifyFormat.HTML: "<br>\n", NotifyFormat.MARKDOWN: "  \n"}.get(form, "\n")
    return title, letter.body(written, new_line, room - len(title.encode())), form


def _why_not(remarks: list[_Remark], timeout: float) -> Answer:
    """The cause of a failure. It quotes nothing that Apprise or the server said, as that may hold part of the URL."""
    import smtplib

    if any(re.match("Sent |SMTP recipient .* was refused", each.text) for each in remarks):
        return Answer("it reached only some of the addresses in the URL", PARTLY_DELIVERED)
    for remark in remarks:
        error = remark.error
        while error and not isinstance(error, smtplib.SMTPResponseException) and error.__context__:
            error = error.__context__
        if remark.level >= logging.WARNING and (status := re.search(r"error=(\d{3})", remark.text)):
            return Answer(refusal(int(status[1])), int(status[1]))
        if isinstance(error, smtplib.SMTPAuthenticationError):
            return Answer("the mail server refused the user or the password")
        if isinstance(error, smtplib.SMTPRecipientsRefused):
            return Answer("the mail server refused the address")
        if isinstance(error, smtplib.SMTPResponseException):
            for_good = isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500
            return Answer(f"the mail server answered {error.smtp_code}", _CONTENT_REFUSED if for_good else 0)
        if isinstance(error, smtplib.SMTPNotSupportedError):
            return Answer("the mail server does not offer the encryption or the login that the URL asks for")
        if isinstance(error, TimeoutError):
            return Answer(f"no answer within {show_duration(timeout)}")
        if isinstance(error, OSError):
            return Answer(failure(error))
    return Answer("the service did not accept it; check the URL")
