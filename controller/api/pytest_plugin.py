"""Fixtures that pytest finds wherever Stoker is installed. Stoker itself is imported only when a test uses one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pytest

if TYPE_CHECKING:
    from controller.api.public import Rig, ServedSite, Site

T = TypeVar("T")


def _factory(request: pytest.FixtureRequest, make: Callable[..., T]) -> Callable[..., T]:
    def load_and_make(
        site: Site | str | Path,
        scenarios: Iterable[str] = (),
        set: Mapping[str, object] | None = None,  # noqa: A002
        **options: Any,
    ) -> T:
        from controller.api.runs import load

        if isinstance(site, str | Path):
            beside = request.path.parent / site
            site = load(beside if beside.is_file() else site, scenarios, set)
        elif scenarios or set:
            raise ValueError("a loaded site cannot be changed; give `scenarios` and `set` to stoker.load()")
        return make(site, **options)

    return load_and_make


@pytest.fixture
def stoker_rig(request: pytest.FixtureRequest) -> Callable[..., Rig]:
    """Makes a `stoker.Rig`: `stoker_rig(site, scenarios=(), set=None, plant=False, start=None, step=None)`."""
    from controller.api.rig import Rig

    return _factory(request, Rig)


@pytest.fixture
def stoker_plant(request: pytest.FixtureRequest) -> Iterator[Callable[..., ServedSite]]:
    """Makes a `stoker.ServedSite` for one test: `stoker_plant(site, scenarios=(), set=None, speed=0, ...)`."""
    from controller.api.served import ServedSite

    with ExitStack() as stack:
        yield _factory(request, lambda site, **options: stack.enter_context(ServedSite(site, **options)))
