"""A month of history for the boiler house, in which little happens, and that only briefly."""

import numpy as np

from controller.history.layout import Layout
from controller.history.records import Batch, Era, Stretch
from controller.history.samples import BAD
from controller.history.writer import Archive

DAY = 1440  # in scans, which are a minute apart
PUMP_RUNS = [4 * DAY + 70, 13 * DAY + 500, 22 * DAY + 1000]  # of five minutes each
SPIKE, LOST, STOPPED = 8 * DAY + 130, 17 * DAY + 310, 26 * DAY + 605
WORDS = ["control", "safe", "interlock", "override"]
SOURCES = {6 * DAY + 20: "safe", 6 * DAY + 21: "interlock", 6 * DAY + 22: "override"}


def write_month(site, path):
    """Write the 29 days before the site's start, and return the time of each scan."""
    layout, era, archive = Layout.of(site, site.program()), Era(), Archive(path, 10**9)
    times, values = site.start - 60.0 * np.arange(29 * DAY, 0, -1), np.zeros((29 * DAY, len(layout.columns)))

    def series(name):
        return values[:, layout.place(layout.named(name))]

    for start in PUMP_RUNS:
        series("heating_pump")[start : start + 5] = 1
    series("supply_temp")[:] = 40
    series("supply_temp")[[SPIKE, LOST]] = 95, BAD
    series("burner.source")[list(SOURCES)] = [WORDS.index(word) for word in SOURCES.values()]
    for scans in (np.arange(STOPPED), np.arange(STOPPED + 3, len(times))):
        stretch = Stretch(layout, era, words=WORDS)
        for day in np.array_split(scans, len(scans) // DAY):
            archive.write([Batch(stretch, np.column_stack([times[day], times[day], 0 * day + 60]), values[day])], [])
    archive.write(
        [Batch(Stretch(layout, era, stretch.key, words=WORDS), np.full((1, 3), site.start - 1), values[-1:])], []
    )
    while archive.tend():
        pass
    archive.close()
    return times
