"""Loads a site for the document, which shows only the names of its `${VARIABLES}` and so needs none of them set."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from controller.site.examples import find_site
from controller.site.load import load_site
from controller.site.reading.document import VARIABLE, Change, DocumentWithVariables, Setting
from controller.site.reading.tree import walk
from controller.site.site import Site
from drivers.protocol import protocol_types
from plant_models.series.text import FileError


def _stand_in(keys: Any, key: str, host: str) -> str:
    """A value that passes the checks of this key. Nothing ever connects to it."""
    protocol = protocol_types().get(str(keys.get("protocol"))) if isinstance(keys, dict) else None
    found = protocol.stand_in_address(host).get(key) if protocol else f"http://{host}" if key.endswith("url") else None
    return found if isinstance(found, str) else host


def load_without_secrets(site: str, changes: Sequence[Change]) -> Site:
    """Raises `SiteError`, also for an unset variable that must be a number or the like."""
    try:
        entries = list(walk(DocumentWithVariables(find_site(site), changes).root))
    except FileError:  # loading the site reports it
        entries = []
    unset, more = dict[str, str](), list[Change]()
    for keys, path, value in entries:
        names = VARIABLE.findall(value) if isinstance(value, str) and path[0] != "scenarios" else []
        for name in (name for name in names if name not in os.environ):
            host = f"unset-{len(unset)}.invalid"
            unset.setdefault(name, _stand_in(keys, str(path[-1]), host) if VARIABLE.fullmatch(value) else host)
            if path[0] == "notify" and path[-1] == "url":  # each service checks the form of its tokens
                more.append(Setting(f"notify.{path[1]}.url=json://{host}"))
    os.environ.update(unset)
    try:
        loaded = load_site(site, [*changes, *more])
    finally:
        for name in unset:
            del os.environ[name]
    loaded.secrets |= {secret.lower(): name for secret, name in loaded.secrets.items()}  # as a host's name is shown
    return loaded
