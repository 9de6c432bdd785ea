"""iCalendar files, written from the lines of their events."""


def ics(*events, head=""):
    """Each event is its lines, joined by `|`. It gets a UID unless it has one."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:tests", *filter(None, head.split("|"))]
    for number, event in enumerate(events):
        lines += ["BEGIN:VEVENT", *([] if "UID:" in event else [f"UID:{number}"]), *event.split("|"), "END:VEVENT"]
    return "\r\n".join([*lines, "END:VCALENDAR", ""])


def all_day(title, first, after):
    return f"SUMMARY:{title}|DTSTART;VALUE=DATE:{first}|DTEND;VALUE=DATE:{after}"
