"""Home Assistant's YAML tags. Files are included only where they are needed, and secrets are never read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from controller.importing.draft import Draft, Variable, quoted
from controller.site.reading.tree import DEEPEST_NESTING, Listing, Mapping, Place, Tagged, parse_yaml
from plant_models.series.text import LARGEST_FILE, FileError, read_text

MOST_FILES = 1000
MOST_ENTRIES = 100_000
_SECRETS = "secrets.yaml"
# Home Assistant reads YAML 1.1.
_OCTAL = re.compile(r"((?:address|register|slave): {1,9})(0[0-7]{2,9})\b(?![.\w])")
_SET_BY_THE_SYSTEM = {"HOME", "HOST", "HOSTNAME", "NAME", "PATH", "PWD", "SHELL", "USER"}


def variable(value: Any) -> Variable | None:
    """The environment variable that stands for `!secret` or `!env_var`."""
    if not isinstance(value, Tagged) or value.tag not in ("!secret", "!env_var"):
        return None
    if not isinstance(value.value, str | int) or not str(value.value).strip():
        raise ValueError(f"{value.tag} needs a name after it")
    name = re.sub(r"\W", "_", str(value.value).split()[0], flags=re.ASCII)
    if value.tag == "!secret":
        name = name.upper()
        name = f"SECRET_{name}" if name in _SET_BY_THE_SYSTEM or name[0].isdigit() else name
    return Variable(f"${{{name}}}")


class Includes:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._parents: dict[Path, Path | None] = {}
        self._files = self._characters = self._entries = 0

    def read(self, path: Path, parent: Path | None = None) -> Any:
        if _SECRETS in (path.name, path.resolve().name):
            raise ValueError(f"{path} holds secrets, and is never read")
        above = parent
        while above is not None and above != path.resolve():
            above = self._parents[above]
        if above is not None:
            raise ValueError(f"{path} includes itself")
        self._parents[path.resolve()] = parent
        text = read_text(path)
        self._files, self._characters = self._files + 1, self._characters + len(text)
        if self._files > MOST_FILES or self._characters > LARGEST_FILE:
            raise FileError(f"the includes pass the limit of {MOST_FILES:,} files or {LARGEST_FILE // 2**20} MiB", path)
        for octal in islice(_OCTAL.finditer(text), MOST_FILES):
            cause = f"as in Home Assistant, the leading 0 makes {octal[2]} octal: it is {int(octal[2], 8)}"
            self._draft.note(Place(str(path), text.count("\n", 0, octal.start()) + 1), "", "assumed", cause)
        return parse_yaml(_OCTAL.sub(r"\g<1>0o\2", text), str(path), self._repeated, tags=True)

    def _repeated(self, place: Place, message: str) -> None:
        self._draft.note(place, "", "dropped", f"{message} (the first is used here, and the last by Home Assistant)")

    def resolved(self, value: Any, place: Place) -> Any:
        """`value`, or its content if it is an `!include`. Tags nested deeper are not resolved."""
        for _ in range(DEEPEST_NESTING):
            if not isinstance(value, Tagged) or not value.tag.startswith("!include"):
                return value
            source = Path(place.file)
            target = source.parent / str(value.value)
            try:
                if value.tag != "!include":
                    return self._folder(value.tag, target, source.resolve())
                is_there = target.is_file()
            except OSError as error:
                raise ValueError(f"cannot include {quoted(value.value)}: {error.strerror}") from None
            if not is_there:
                raise ValueError(f"there is no file {quoted(value.value)} to include; paths are relative to this file")
            value, place = self.read(target, source.resolve()), Place(str(target), 1)
        raise ValueError(f"the includes nest deeper than {DEEPEST_NESTING} levels")

    def _folder(self, tag: str, folder: Path, parent: Path) -> Mapping | Listing:
        if not re.fullmatch(r"!include_dir_(merge_)?(list|named)", tag):
            raise ValueError(f"the tag {quoted(tag)} is not known")
        if not folder.is_dir():
            raise ValueError(f"there is no folder {folder} to include")
        files = list(islice(folder.rglob("*"), 10 * MOST_FILES + 1))
        if len(files) > 10 * MOST_FILES:
            raise ValueError(f"the folder {folder} holds more than {10 * MOST_FILES:,} files")
        whole = Listing() if tag.endswith("list") else Mapping()
        for file in sorted(file for file in files if file.suffix == ".yaml" and file.is_file()):
            if file.name == _SECRETS or any(part.startswith(".") for part in file.relative_to(folder).parts):
                continue
            place = Place(str(file), 1)
            with self._draft.entry(place, ""):
                content = self.read(file, parent)
                if "merge" not in tag:
                    whole.put(len(whole) if isinstance(whole, Listing) else file.stem, content, place)
                elif isinstance(content, type(whole)):
                    for key, at in content.places.items():
                        whole.put(len(whole) if isinstance(whole, Listing) else key, content[key], at)
                elif content is not None:
                    raise ValueError(f"it does not hold what {tag} merges")
        return whole

    def mappings(self, parent: Mapping, key: str) -> Iterator[tuple[Mapping, Place]]:
        """The mappings under `key`, which may be a list or a single one. Anything else is noted as skipped."""
        listing = None
        with self._draft.entry(parent.places[key], key):
            listing = self.resolved(parent[key], parent.places[key])
        places = listing.places if isinstance(listing, Listing) else {0: parent.places[key]}
        for index, value in enumerate(listing if isinstance(listing, Listing) else [listing]):
            self._entries += 1
            if self._entries > MOST_ENTRIES:
                raise FileError(f"it passes the limit of {MOST_ENTRIES:,} entries", *places[index])
            entry = None
            with self._draft.entry(places[index], key):
                entry = self.resolved(value, places[index])
                if not isinstance(entry, Mapping | None):
                    raise ValueError("keys and values are needed here, such as `name:`; check the indentation")
            if isinstance(entry, Mapping):
                yield entry, places[index]
