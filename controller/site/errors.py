"""Errors in a site file, each with its file, line, key and remedy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from controller.site.reading.tree import Place
from plant_models.foundation.declarations import MOST_PROBLEMS, KeyPath

_SHORTEST_SECRET = 4


@dataclass(frozen=True)
class Finding:
    place: Place
    path: KeyPath
    message: str

    @property
    def key(self) -> str:
        return ".".join(str(part)[:80] for part in self.path)

    def __str__(self) -> str:
        return f"{self.place}: {self.key}: {self.message}" if self.path else f"{self.place}: {self.message}"


class SiteError(ValueError):
    """All the errors of a site, in the order of its lines."""

    def __init__(self, findings: Sequence[Finding]) -> None:
        self.findings = sorted(dict.fromkeys(findings), key=lambda finding: finding.place)
        lines = [str(finding) for finding in self.findings[:MOST_PROBLEMS]]
        if len(self.findings) > MOST_PROBLEMS:
            lines.append(f"and more; only the first {MOST_PROBLEMS} errors are listed")
        super().__init__("\n".join(lines))


def without_secrets(text: str, secrets: Mapping[str, str]) -> str:
    """Replace each secret value with its variable's name. Very short values stay: they would match anything."""
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, secrets[secret])
    return text
