"""Puts the news about alarms into words."""

from __future__ import annotations

from collections import Counter
from datetime import datetime, tzinfo
from urllib.parse import quote

from controller.feeds.letters import Letter, Line
from controller.runtime.publishers.news import Change, News, Story

_LONGEST_TEXT = 500
_LONGEST_HEADLINE = 120
_ALARMS_PAGE = "#/alarms"
_COUNTED = {"raised": "new", "reminder": "unacknowledged", "acknowledged": "acknowledged", "cleared": "cleared"}


def local_time(utc: float, zone: tzinfo) -> str:
    moment = datetime.fromtimestamp(utc, zone)
    return f"{moment:%a} {moment.day} {moment:%b, %H:%M %Z}"


def alarm_letter(news: News, zone: tzinfo) -> Letter:
    """The letter for some news, which must have the most urgent first."""
    change, first = news[0]
    title = _cut(_headline(change, first), _LONGEST_HEADLINE)
    if len(news) > 1:
        counts = Counter(change for change, _ in news)
        kinds = ", ".join(f"{count} {_COUNTED[each]}" for each, count in counts.items())
        title = f"{kinds} alarms. {title}" if len(counts) == 1 else f"{len(news)} alarms ({kinds}). {title}"
    tone = {"cleared": "good", "acknowledged": "info"}.get(change, first.severity)
    link = _link(first) if len(news) == 1 else Line("Open the alarms", _ALARMS_PAGE)
    return Letter(title, tone, [_paragraph(change, story, zone) for change, story in news], link)


def _headline(change: Change, story: Story) -> str:
    state = story.severity
    if change == "raised" and story.cleared is not None:
        state += ", since cleared"
    elif change == "reminder":
        state += ", still unacknowledged"
    elif change != "raised":
        state = change
    return f"{state.capitalize()}: {_sentence(story.message)}"


def _paragraph(change: Change, story: Story, zone: tzinfo) -> list[Line]:
    lines = [f"{_headline(change, story)} ({story.name})"]
    if change in ("raised", "reminder"):
        lines += [_sentence(text) for text in (story.action, story.advice) if text]
    since = local_time(story.since, zone)
    lines.append(f"Raised {since}." if story.rises == 1 else f"Raised {story.rises} times, most recently {since}.")
    if story.acknowledged is not None:
        by, note = f" by {story.who}" if story.who else "", f": “{story.note}”" if story.note else "."
        lines.append(f"Acknowledged{by}, {local_time(story.acknowledged, zone)}{note}")
    if story.cleared is not None:
        lines.append(f"Cleared {local_time(story.cleared, zone)}.")
    if change == "raised" and story.rises > 1:
        lines.append("It comes and goes. You will be told when it stays clear.")
    return [*map(Line, lines), _link(story)]


def _link(story: Story) -> Line:
    return Line("Open the alarm", f"{_ALARMS_PAGE}?alarm={quote(story.name, safe='')}")


def _sentence(text: str) -> str:
    text = _cut(text.strip(), _LONGEST_TEXT)
    return text if text.endswith((".", "!", "?", "…")) else f"{text}."


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
