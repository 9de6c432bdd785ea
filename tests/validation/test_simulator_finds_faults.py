"""With one protection taken out of Stoker, the simulator's seeds must find that by themselves."""

import time

import pytest

from controller.runtime import pacing, reloading
from controller.runtime.state import carry_over, store
from controller.scan.outputs.writer import Writer
from controller.scan.scan import Scan
from drivers.write_queue import WriteQueue
from tests.simulator.sequence import play

MOST_SEEDS = 400


def a_reading_excuses_a_write(patch):
    due_write = Writer.due_write

    def excused(self, now, command, wanted, reading, *rest):
        if reading is not None and not self.pending and command == wanted and not self.differ(command, reading, 0):
            return self.forgive() or self.adopt(reading)
        return due_write(self, now, command, wanted, reading, *rest)

    patch.setattr(Writer, "due_write", excused)


def writes_starve_reads(patch):
    patch.setattr(WriteQueue, "_has_time", lambda self, rank: True)


def a_removed_output_is_left_when_forced_or_away(patch):
    def is_done(self):
        return self._scan.tick is not self._tick and all(output.settled for output in self._outputs)

    def scan_as_if_kept(self, *arguments, run=Scan.run):
        for output in self.outputs.values():
            output.retiring &= output.source != "interlock"
        return run(self, *arguments)

    patch.setattr(reloading.Retirement, "is_done", is_done)
    patch.setattr(Scan, "run", scan_as_if_kept)


def state_goes_by_names_alone(patch):
    patch.setattr(carry_over, "pair_up", lambda old, new: {key: key for key in old if key in new})
    patch.setattr(carry_over.Carried, "_lose", lambda self, loss: None)
    patch.setattr(carry_over.Carried, "stranded", lambda self: [])


def state_has_no_mirror_and_its_loss_trips_nothing(patch):
    load = store.Store.load
    patch.setattr(store.Store, "_choose", lambda self, main, mirror: main)
    patch.setattr(store.Store, "load", lambda self: {k: v for k, v in load(self).items() if k != store.LOST})


def readings_age_during_a_stall(patch):
    patch.setattr(pacing._StallFreeClock, "__call__", lambda self: time.monotonic())


@pytest.mark.parametrize(
    ("take_out", "promises"),
    [
        (a_reading_excuses_a_write, ("interlocks act", "outputs follow", "a stop leaves")),
        (writes_starve_reads, ("only a fault", "outputs follow", "heartbeats", "interlocks act", "every alarm")),
        (a_removed_output_is_left_when_forced_or_away, ("no output is stranded",)),
        (state_goes_by_names_alone, ("nothing acknowledged",)),
        (state_has_no_mirror_and_its_loss_trips_nothing, ("nothing acknowledged",)),
        (readings_age_during_a_stall, ("only a fault",)),
    ],
)
def test_it_is_found(take_out, promises):
    with pytest.MonkeyPatch.context() as patch:
        take_out(patch)
        failures = ((seed, play(seed).failure) for seed in range(MOST_SEEDS))
        seed, failure = next((seed, f) for seed, f in failures if f and f.promise.startswith(promises))
    print(f"seed {seed}: {failure}")
    assert not play(seed).failure
