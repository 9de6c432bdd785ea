"""Declared parameters, and the collection of everything that is wrong with them.

Devices, blocks and components each declare their keys in a `Declared` model. The same
declaration checks the site file, converts its units and gives the reference pages.
"""

from __future__ import annotations

import ast
import difflib
import inspect
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails, core_schema

KeyPath = tuple[str | int, ...]
T = TypeVar("T")

_MOST_NAMES_LISTED = 16
_MOST_NAMES_SEARCHED = 2000
MOST_PROBLEMS = 200


def suggest(name: object, known: Collection[str]) -> str:
    """Advice for a name that is not among `known`: the closest match, or the choices."""
    if meant := closest(name, known):
        return f"did you mean '{meant}'?"
    if 0 < len(known) <= _MOST_NAMES_LISTED:
        return f"choose from {', '.join(known)}"
    return "check its spelling, or remove it"


def a_few(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def closest(name: object, known: Collection[str]) -> str | None:
    text = str(name)[:80]
    if len(known) > _MOST_NAMES_SEARCHED:
        known = [other for other in known if other[:2] == text[:2]][:_MOST_NAMES_SEARCHED]
    by_lower_case = {other.lower(): other for other in known}
    matches = difflib.get_close_matches(text.lower(), by_lower_case, n=1, cutoff=0.65)
    return by_lower_case[matches[0]] if matches else None


class _OrOne:
    """Marks a list field that also accepts a single item."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        listed = handler(source)
        return core_schema.no_info_before_validator_function(
            lambda given: given if isinstance(given, list) else [given],
            listed,
            json_schema_input_schema=core_schema.union_schema([listed, listed["items_schema"]]),
        )


OneOrMore = Annotated[list[T], _OrOne()]


def or_just(model: type[BaseModel], key: str) -> BeforeValidator:
    """Marks a field of type `model` that also accepts just the value of its main `key`."""
    return BeforeValidator(
        lambda given: given if isinstance(given, dict) else {key: given},
        json_schema_input_type=model | str | float | bool,
    )


@dataclass
class _Pass:
    """The context of one validation. A forgiving one reads a misspelt key as the key that was meant."""

    forgiving: bool = False
    keys_beside: dict[object, Collection[str]] = field(default_factory=dict)


class Declared(BaseModel):
    """The base class for a set of site file keys. The docstring under each field is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, core: core_schema.CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        schema = handler(core)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for key, name in declared_keys(cls).items():
            if key in properties and name in meanings_of(cls):
                properties[key]["description"] = meanings_of(cls)[name]
        return schema

    @model_validator(mode="before")
    @classmethod
    def _note_unknown_keys(cls, data: Any, info: ValidationInfo) -> Any:
        run, known = info.context, declared_keys(cls)
        if not isinstance(run, _Pass) or not isinstance(data, dict) or data.keys() <= known.keys():
            return data
        unknown = [key for key in data if key not in known]
        run.keys_beside.update(dict.fromkeys(unknown, known))
        if not run.forgiving:
            return data
        meant = {closest(key, known): data[key] for key in unknown[:MOST_PROBLEMS]}
        return {key: value for key, value in (meant | data).items() if key in known}


@cache
def declared_keys(model: type[BaseModel]) -> dict[str, str]:
    """The keys of a declaration as they are written, each with its field's name."""
    return {info.alias or name: name for name, info in model.model_fields.items()}


@cache
def meanings_of(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field. It is read from the source only when a reference needs it, as that is slow."""
    meanings = {}
    for owner in reversed([base for base in model.__mro__ if issubclass(base, Declared)]):
        try:
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
        except (OSError, TypeError):  # it was made at run time
            continue
        for statement, after in pairwise(getattr(definition, "body", ())):
            match statement, after:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    meanings[name] = " ".join(text.split())
    return meanings


def written(text: object) -> Any:
    """A default value, given as it would be written in a site file."""
    return text


class Mistake(ValueError):  # noqa: N818
    """An error in the site file. `path` leads from the key being read to the key at fault."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Raise any `ValueError` from the body as a `Mistake` at `path`."""
    try:
        yield
    except ValueError as error:
        raise Mistake(str(error), *path, *(error.path if isinstance(error, Mistake) else ())) from None


class AlreadyReported(Exception):  # noqa: N818
    """A part cannot be built because of a problem that is already on the list."""


@dataclass(frozen=True)
class Problem:
    path: KeyPath
    message: str
    of_key: bool = False  # the problem is with the key's name, not its value


M = TypeVar("M", bound=BaseModel)


class Problems:
    """Collects errors and warnings, so that all of them are reported in one go."""

    def __init__(self) -> None:
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []

    def add(self, path: KeyPath, message: str) -> None:
        self.errors.append(Problem(path, message))

    def warn(self, path: KeyPath, message: str) -> None:
        self.warnings.append(Problem(path, message))

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Record a `ValueError` from the body as a problem at `path`, and carry on after it."""
        try:
            yield
        except AlreadyReported:
            pass
        except ValueError as error:
            self.add((*path, *getattr(error, "path", ())), str(error))

    def read(self, model: type[M], data: object, *path: str | int) -> M | None:
        """Check `data` against a declaration.

        Returns None if it is invalid. If misspelt keys are the only errors, they are recorded and a result is
        still returned, so that later checks can report their problems too.
        """
        if len(self.errors) > MOST_PROBLEMS:
            return None
        strict = _Pass()
        try:
            return model.model_validate(data, context=strict)
        except ValidationError as error:
            self._explain(error.errors(include_url=False)[: MOST_PROBLEMS + 1], strict, path)
        try:
            return model.model_validate(data, context=_Pass(forgiving=True))
        except ValidationError:
            return None

    def _explain(self, errors: list[ErrorDetails], run: _Pass, path: KeyPath) -> None:
        misspelt = set()
        for error in errors:
            if error["type"] == "extra_forbidden":
                *parent, key = error["loc"]
                known = run.keys_beside.get(key, ())
                misspelt.add((*parent, closest(key, known)))
                message = f"unknown key '{key}'; {suggest(key, known)}"
                self.errors.append(Problem((*path, *error["loc"]), message, of_key=True))
        for error in errors:
            if error["type"] != "extra_forbidden" and not (error["type"] == "missing" and error["loc"] in misspelt):
                cause = error.get("ctx", {}).get("error")
                self.add((*path, *error["loc"], *getattr(cause, "path", ())), _in_plain_words(error))


def _in_plain_words(error: ErrorDetails) -> str:
    context, found = error.get("ctx", {}), error["input"]
    match error["type"]:
        case "value_error":
            return str(context["error"])
        case "missing" if isinstance(error["loc"][-1], int):
            return "this list is too short; add the missing item"
        case "missing":
            return f"'{error['loc'][-1]}' is missing; add it"
        case "literal_error":
            choices = [c.strip(" '") for c in context["expected"].replace(" or ", ",").split(",")]
            return f"'{str(found)[:60]}' is not allowed here; {suggest(found, choices)}"
        case "model_type" | "dict_type":
            return "keys and values are needed here, such as {key: value}; check the indentation"
        case "too_short" | "too_long":
            fewest = "min_length" in context
            return (
                f"give {'at least' if fewest else 'at most'} {context['min_length' if fewest else 'max_length']} here"
            )
        case "list_type" | "tuple_type":
            return "a list is needed here, such as [first, second]"
    if found is None:
        return "this has no value; give it one, or remove the key"
    return error["msg"].replace("Input should", "this should", 1)


def pick_type(data: object, types: Mapping[str, T], what: str, key: str = "type") -> tuple[T, dict[str, Any]]:
    """The entry of `types` that `data` names under `key`, and the rest of `data`."""
    if not isinstance(data, dict):
        raise Mistake(f"a {what} needs keys, starting with '{key}'; check the indentation")
    name = data.get(key)
    if name is None:
        raise Mistake(f"'{key}' is missing; add one of {', '.join(types)}")
    if not isinstance(name, str) or name not in types:
        raise Mistake(f"there is no {what} {key} '{str(name)[:60]}'; {suggest(name, types)}", key)
    return types[name], {other: value for other, value in data.items() if other != key}
