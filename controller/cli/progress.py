"""Progress on standard error, and a clean stop, for runs in virtual time."""

from __future__ import annotations

import math
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import typer

from controller.cli.terminal import FAILED, note
from controller.runtime.log_lines import printable
from plant_models.foundation.units import show_duration

_FIRST_LINE, _NEXT_LINE = 5.0, 30.0

Show = Callable[[Mapping[str, float]], None]


class Stop:
    """Lets a run stop cleanly: in this block, Ctrl-C and SIGTERM only set `asked`. A second Ctrl-C interrupts."""

    def __init__(self) -> None:
        self.asked: int | None = None
        self._asked_at = 0.0

    def __enter__(self) -> Stop:
        self._before = {number: signal.signal(number, self._note) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        if kind is KeyboardInterrupt:
            raise self.exit("stopped at once")

    def _note(self, number: int, _: object) -> None:
        if number == signal.SIGINT and self.asked and time.monotonic() > self._asked_at + 0.2:
            raise KeyboardInterrupt
        if not self.asked:  # a wrapper such as `timeout` may deliver the same signal twice
            self.asked, self._asked_at = number, time.monotonic()

    @contextmanager
    def watching(self, name: str) -> Iterator[Callable[[float], bool]]:
        """Show one run's progress. Yields its `go_on`, which takes the share done and is False after a stop."""
        with progress([name]) as show:

            def go_on(done: float) -> bool:
                show({name: done})
                return not self.asked

            yield go_on

    def exit(self, message: str) -> typer.Exit:
        """Print why the command ends early, and return its exit. The status is 0 after SIGTERM, else 1."""
        note(message)
        return typer.Exit(0 if self.asked == signal.SIGTERM else FAILED)


@contextmanager
def progress(names: Sequence[str]) -> Iterator[Show]:
    """Yield a function that shows each run's share done: as bars on a terminal, or else as a few log lines."""
    if not sys.stderr.isatty():
        yield _lines(len(names))
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bars:
        tasks = {name: bars.add_task(printable(name), total=1.0) for name in names}

        def show(done: Mapping[str, float]) -> None:
            for name, share in done.items():
                bars.update(tasks[name], completed=share)

        yield show


def _lines(count: int) -> Show:
    began, due = time.monotonic(), math.inf

    def show(done: Mapping[str, float]) -> None:
        nonlocal began, due
        now, share = time.monotonic(), sum(done.values()) / count
        if not share:  # leave the loading time out of the estimate
            began, due = now, now + _FIRST_LINE
        elif now >= due and share < 1:
            due = now + _NEXT_LINE
            running = ", ".join(f"{name} {part:.0%}" for name, part in done.items() if part < 1)
            left = show_duration((now - began) * (1 - share) / share)
            note(f"simulated {share:.0%}, about {left} to go" + (f" ({running})" if count > 1 and running else ""))

    return show
