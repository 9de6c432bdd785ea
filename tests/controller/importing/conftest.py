import asyncio
import textwrap

import pytest

from controller.importing.options import Options
from controller.importing.register_map import import_register_map
from controller.importing.render import as_json, as_yaml
from controller.site.load import load_site
from controller.web.routes.views import readings_view
from drivers.bus import Bus
from tests.support.sites import write_site


class Imported:
    def __init__(self, draft, folder):
        self.format, self.yaml, self.devices = draft.format, as_yaml(draft), as_json(draft)["devices"]
        self.points = {point.name: point.keys for point in draft.points}
        self.notes = draft.all_notes()
        self._path = write_site(folder / "imported-site.yaml", self.yaml)

    def listed(self, kind):
        """The causes of this kind, by line."""
        found = {}
        for note in (note for note in self.notes if note.kind == kind):
            found[note.place.line] = f"{found.get(note.place.line, '')} {note.cause}".strip()
        return found

    def site(self):
        return load_site(self._path)

    def read(self):
        """Each point's value, over the wire."""
        site = self.site()

        async def read_all():
            bus = Bus(site.devices, lambda: 0.0)
            try:
                await bus.read_everything()
            finally:
                await bus.close()
            return readings_view(site, bus.readings)

        return {name: entry["value"] for name, entry in asyncio.run(read_all()).items()}


@pytest.fixture
def imported(tmp_path):
    """Imports a path, or a text from a file whose name tells nothing, with the flags as keywords."""

    def run(source, **flags):
        if isinstance(source, str):
            text, source = source, tmp_path / "list.txt"
            source.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return Imported(import_register_map(source, Options(**flags)), tmp_path)

    return run
