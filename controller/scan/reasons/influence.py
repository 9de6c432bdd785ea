"""Tells whether the operator's settings have cut a block off from every output, as when a store is run by hand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from controller.expressions.compiler import Expression
from controller.expressions.terms import Term
from controller.scan.block import Runner
from controller.scan.reasons.why import Why
from controller.scan.scan import Scan


def why_ignored(scan: Scan, block: Runner) -> str | None:
    """Why no output can depend on the block at present. None if one can."""
    why = Why(scan.tick)
    owners = {output.runner.name for output in scan.outputs.values() if output.runner}
    free = {o.runner.name for o in scan.outputs.values() if o.runner and not (o.override or o.is_local)}
    if block.name in _Reach(scan, free, True).names:
        return None
    reach = _Reach(scan, owners, True)
    if block.name in reach.names:
        return "the outputs that it would decide are overridden or in local control"
    cuts = [switch for switch, lost in reach.cuts if block.name in _Reach(scan, _names(lost), False).names]
    cause = why.because(*(Expression("", switch.kind, switch.evaluate, tree=switch) for switch in cuts))
    return cause or "no output depends on it"


def _names(term: Term) -> Iterator[str]:
    yield from [term.name.partition(".")[0]] if term.name else ()
    for operand in term.operands:
        yield from _names(operand)


class _Reach:
    """The blocks that those in `start` depend on. With `pruned`, branches that settings switch off are left out."""

    def __init__(self, scan: Scan, start: Iterable[str], pruned: bool) -> None:
        self._runners, self._values, self._pruned = scan.tick.vocabulary.runners, scan.tick.values, pruned
        self.cuts: list[tuple[Term, Term]] = []  # each a setting's condition, and the branch that it switches off
        waiting = list(start)
        self.names = set(waiting)
        for name in waiting:
            runner = self._runners.get(name)
            for expression in runner.inputs if runner else ():
                found = set(self._used(expression.term)) - self.names
                self.names |= found
                waiting += found

    def _is_setting(self, term: Term) -> bool:
        return all(name in self._runners and self._runners[name].block.is_constant for name in _names(term))

    def _used(self, term: Term) -> Iterator[str]:
        operands = term.operands
        if self._pruned and term.what == "if()" and self._is_setting(operands[0]):
            taken, other = operands[1:] if operands[0].evaluate(self._values) else operands[:0:-1]
            self.cuts.append((operands[0], other))
            operands = (taken,)
        elif self._pruned and term.what in ("and", "or"):
            settings = (each for each in operands if self._is_setting(each))
            if switch := next((s for s in settings if bool(s.evaluate(self._values)) == (term.what == "or")), None):
                self.cuts.append((switch, term))
                operands = ()
        yield from [term.name.partition(".")[0]] if term.name else ()
        for operand in operands:
            yield from self._used(operand)
