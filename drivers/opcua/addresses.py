"""Where OPC UA values are: the connection to a server, and the nodes on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from drivers.points import Address, Endpoint


@dataclass(frozen=True)
class Security:
    """The files for Basic256Sha256. Either the `server_certificate` is pinned, or a folder holds `trusted` ones."""

    certificate: Path
    private_key: Path
    server_certificate: Path | None = None
    trusted: Path | None = None
    server_private_key: Path | None = None
    encrypt: bool = True


@dataclass(frozen=True)
class OpcUaEndpoint(Endpoint):
    protocol = "opcua"

    url: str
    security: Security | None = None
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.url


@dataclass(frozen=True)
class Node(Address):
    """A variable on a server. `namespace` is a URI or an index, and `identifier` looks like `s=Supply`."""

    namespace: str | int
    identifier: str

    def __str__(self) -> str:
        return f"{'nsu' if isinstance(self.namespace, str) else 'ns'}={self.namespace};{self.identifier}"

    @property
    def label(self) -> str:
        return self.identifier
