"""The words in which a site's results are shown to people: its currency and its labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from controller.scan.reasons.labels import Labels
from controller.site.sections.kpis import label_and_unit
from controller.site.site import Site


@dataclass(frozen=True)
class Wording:
    """`labels` are those of the site's program. `kpis` has the label and the unit of each of the site's own KPIs.

    `measures_comfort` is False if no zone has a comfort band: a discomfort of zero then says nothing.
    """

    currency: str = ""
    labels: Labels = field(default_factory=Labels)
    kpis: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    measures_comfort: bool = True

    @classmethod
    def of(cls, site: Site) -> Wording:
        kpis = {name: label_and_unit(name, declared) for name, declared in site.keys.kpis.items()}
        return cls(
            site.scrub(site.currency),
            Labels({name: site.scrub(label) for name, label in site.program().labels.items()}),
            {name: (site.scrub(label), unit) for name, (label, unit) in kpis.items()},
            site.plant is not None and any(keys.get("comfort") for keys in site.plant.components.values()),
        )

    @classmethod
    def shared(cls, wordings: Collection[Wording]) -> Wording:
        """The wording for several variants side by side. It has a currency only if they do not disagree on it."""
        currencies = {each.currency for each in wordings} - {""}
        return cls(
            currencies.pop() if len(currencies) == 1 else "",
            Labels({name: label for each in wordings for name, label in each.labels.items()}),
            {name: words for each in wordings for name, words in each.kpis.items()},
            all(each.measures_comfort for each in wordings),
        )

    def name(self, name: str) -> str:
        """A point, a block or `block.part` as a heading."""
        return _capital(self.labels.of(name), name)

    def names(self, names: Sequence[str]) -> list[str]:
        return _told_apart(names, [self.name(name) for name in names])

    def modes(self, block: str, modes: Sequence[str]) -> list[str]:
        return _told_apart(modes, [_capital(self.labels.mode(block, mode), mode) for mode in modes])

    def sentence(self, text: str) -> str:
        return _capital(self.labels.reword(text), text)


def _capital(labelled: str, plain: str) -> str:
    """Labels are written to stand within a sentence, so one that comes first gets a capital. A name keeps its case."""
    return labelled if labelled.split()[:1] == plain.split()[:1] else labelled[:1].upper() + labelled[1:]


def _told_apart(names: Sequence[str], labels: Sequence[str]) -> list[str]:
    """Add the name to each label that several share."""
    counts = Counter(labels)
    return [label if counts[label] == 1 else f"{label} ({name})" for name, label in zip(names, labels, strict=True)]
