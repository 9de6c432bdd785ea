"""Tracks unanswered requests under RTU framing, where a reply does not say which request it answers.

A reply shows only its shape: the function code, and the size of a read or the address of a write. But a unit answers in
order, so a reply settles the oldest request that it fits, and all requests before that one.
"""

from __future__ import annotations

import math
import time
from collections import deque

from drivers.modbus.frames import fits

_MOST_OWED = 64
_LONGEST_SPELL = 5.0  # timeouts


class Backlog:
    """The shapes of the replies that one unit still owes. `spell` is how long to wait for them in silence."""

    def __init__(self) -> None:
        self.owed: deque[bytes] = deque(maxlen=_MOST_OWED)
        self.spell = 0.0
        self._owed_since = self._heard_at = 0.0
        self._silence = math.inf
        self._ignored_last = False

    def expect(self, shape: bytes) -> None:
        if not self.owed:
            self._owed_since, self._silence = time.monotonic(), math.inf
        self.owed.append(shape)
        self.spell = 0.0

    def hear(self, body: bytes) -> bool:
        """Record a reply. Return whether it can only be the answer to the latest request."""
        self._heard_at = time.monotonic()
        self._silence = min(self._silence, self._heard_at - self._owed_since)
        settled = next((count for count, shape in enumerate(self.owed, 1) if fits(body, shape)), 0)
        for _ in range(settled):
            self.owed.popleft()
        return bool(settled) and not self.owed

    def begin_quiet_spell(self, timeout: float) -> None:
        """Begin to wait for late replies, after a last read. Replies that do not come within the spell count as lost.

        A unit that ignores that last read would always cost the longest spell. So if it did so last time, the spell
        follows from how long its replies took.
        """
        longest = _LONGEST_SPELL * timeout
        was_away = self._silence > longest  # an outage, which tells nothing of how slow it is
        took = 2 * timeout if was_away else max(self._heard_at - self._owed_since, timeout)
        self.spell = min(1.25 * took, longest) if self._ignored_last else longest

    def end_quiet_spell(self) -> None:
        self._ignored_last = bool(self.owed)
        self.owed.clear()

    def quiet_left(self) -> float:
        """Seconds left of the quiet spell. Each reply restarts the spell."""
        return self._heard_at + self.spell - time.monotonic() if self.owed else 0.0
