"""The promises about one interlock's alarm. What a standing alarm does to the outputs is judged with them."""

UNSAVED = 1.5  # seconds before a kill, of which a look takes up to half


class InterlockJudge:
    def __init__(self, judge):
        self._judge = judge
        self.tripped = self._acknowledged = self.may_come_back = self._may_be_lost = False
        self._changed_at = -UNSAVED
        self._holding = self._free = 0.0
        self._fault_since_acknowledged = False

    def acknowledged(self):
        self._acknowledged, self._fault_since_acknowledged = True, False

    def killed(self, now):
        if now - self._changed_at < UNSAVED:
            self._may_be_lost = self.may_come_back = True

    def state_lost(self, lock):
        self.tripped, self._acknowledged, self._may_be_lost = lock.latch, False, False

    def look(self, lock, passed):
        judge = self._judge
        readings, stands = judge.readings[lock.sensor], f"interlock.{lock.id}" in judge.alarms
        holds = [lock.holds(reading) for reading in readings]
        if stands and not self.tripped:
            if not (any(holds) or self.may_come_back):
                judge.broken("only a fault trips an interlock", lock.id, f"it tripped at {list(readings)} °C")
            self._acknowledged &= self.may_come_back
        elif self.tripped and not stands and not self._may_be_lost:
            held = all(f"output_held.{name}" in judge.alarms for name in lock.force)
            if lock.latch and not (self._acknowledged or held):
                judge.broken("nothing acknowledged is lost", lock.id, "its latch let go, unacknowledged")
        if stands != self.tripped:
            self.tripped, self._changed_at = stands, judge.now
        self.may_come_back = self._may_be_lost = False

        self._holding = self._holding + passed if all(holds) and not stands else 0.0
        if self._holding > lock.delay + 2 * judge.plan.scan:
            judge.broken("interlocks act in time", lock.id, f"it has not tripped at {list(readings)} °C")
        self._fault_since_acknowledged |= any(holds)
        released = not lock.latch or (self._acknowledged and not self._fault_since_acknowledged)
        self._free = self._free + passed if stands and released and not any(holds) and None not in readings else 0.0
        if self._free > 2 * judge.plan.scan:
            judge.broken("a quiet plant settles", lock.id, "it is still tripped, with no cause")
