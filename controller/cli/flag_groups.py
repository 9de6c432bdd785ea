"""Adds a group of flags, declared once, to each command that takes them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, signature
from typing import Any

Command = Callable[..., None]


def with_flags(group: Mapping[str, Any], after: str) -> Callable[[Command], Command]:
    """A decorator that lists `group` after the command's parameter `after`. Join several groups with `|`.

    A group maps parameter names to annotated types. Each defaults to None, and is read from `context.params`.
    """

    def decorate(command: Command) -> Command:
        own = signature(command, eval_str=True)
        parameters, at = list(own.parameters.values()), list(own.parameters).index(after) + 1
        parameters[at:at] = [
            Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=flag)
            for name, flag in group.items()
        ]
        extended = own.replace(parameters=parameters)

        @wraps(command)
        def run(*arguments: Any, **options: Any) -> None:
            given = extended.bind(*arguments, **options).arguments
            command(**{name: value for name, value in given.items() if name not in group})

        vars(run)["__signature__"] = extended
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
