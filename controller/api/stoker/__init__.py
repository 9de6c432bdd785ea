"""Stoker from Python: load a site, simulate it, test it, or add a block, a component or a protocol.

The wheel installs this folder as the top-level package `stoker`.
"""

from controller.api.public import *  # noqa: F403
from controller.api.public import __all__ as __all__
