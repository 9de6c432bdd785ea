"""Fixtures that pytest finds wherever Stoker is installed. Stoker itself is imported only when a test uses one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from controller.api.public import Rig, ServedSite, Site


def _site(request: pytest.FixtureRequest, site: Site | str | Path, options: dict[str, Any]) -> Site:
    """Load a site, taking `scenarios` and `set` out of `options`. A path is first looked for beside the test's file."""
    from controller.api.runs import load

    if not isinstance(site, str | Path):
        return site
    beside = request.path.parent / site
    return load(beside if beside.is_file() else site, options.pop("scenarios", ()), options.pop("set", None))


@pytest.fixture
def stoker_rig(request: pytest.FixtureRequest) -> Callable[..., Rig]:
    """Makes a `stoker.Rig`: `stoker_rig(site, scenarios=(), set=None, plant=False, start=None, step=None)`."""
    from controller.api.rig import Rig

    return lambda site, **options: Rig(_site(request, site, options), **options)


@pytest.fixture
def stoker_plant(request: pytest.FixtureRequest) -> Iterator[Callable[..., ServedSite]]:
    """Makes a `stoker.ServedSite` for one test: `stoker_plant(site, scenarios=(), set=None, speed=0, ...)`."""
    from controller.api.served import ServedSite

    with ExitStack() as stack:
        yield lambda site, **options: stack.enter_context(ServedSite(_site(request, site, options), **options))
