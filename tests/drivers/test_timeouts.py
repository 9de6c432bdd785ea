import asyncio
import time

import pytest

from drivers.timeouts import wait_for
from tests.support.stalls import virtual_time


@pytest.mark.parametrize(
    ("stalls", "gives_up_at"),
    [([], 1.0), ([(0.25, 6)], 7.0), ([(0.95, 6)], 7.1), ([(0.95, 6)] * 99, 25.3)],
    ids=["on time", "stalled early", "stalled at the deadline", "always stalled"],
)
async def test_a_silent_device_gets_its_timeout_and_a_bounded_grace(stalls, gives_up_at):
    work = asyncio.create_task(asyncio.Event().wait())
    with virtual_time(stalls):
        with pytest.raises(TimeoutError):
            await wait_for(work, 1.0)
        assert time.monotonic() == pytest.approx(gives_up_at)
    assert work.cancelled()


@pytest.mark.parametrize("at", [0.05, 0.55, 0.95])
async def test_a_reply_just_after_a_stall_is_taken(at):
    with virtual_time([(at, 6)]):
        assert await wait_for(asyncio.sleep(at + 6.1, "reply"), 1.0) == "reply"
