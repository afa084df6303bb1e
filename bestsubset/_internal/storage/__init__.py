"""The stored format: a pickle holds registered names and plain data, so classes can move or be renamed.

What is fixed, once released, is each registered name and the names of its fields. A field may be added if it has a
default. If an earlier release would give wrong results by ignoring it, as with a ridge, `FORMAT` must rise, so that
such a release refuses the stream. Any other change also needs a migration like the one in `format_1`.
"""

from __future__ import annotations

import copyreg
import dataclasses
import enum
import importlib
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from ..errors import BestSubsetError
from . import labelled

FORMAT = 3

Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}
LATE_MODULES = {
    "statsmodels": "bestsubset._internal.models.results",
    "sklearn": "bestsubset.sklearn",
    "ByFormula": "bestsubset._internal.format_1.refit",
}
"""These are slow to import, so their names carry a prefix, as in "sklearn/Regressor", and are registered on demand."""


def stored(name: str) -> Callable[[Class], Class]:
    """Register a class. Its instances are pickled as usual, `__getstate__` included, but under this name."""

    def register(kind: Class) -> Class:
        if _CLASSES.setdefault(name, kind) is not kind:
            raise ValueError(f"Two classes are stored as {name!r}.")
        store_under(name, kind)
        return kind

    return register


def store_under(name: str, kind: type) -> None:
    """Pickle this class's instances under a name. Loading them calls `__new__` of the class registered for it."""
    _NAMES[kind] = name
    copyreg.pickle(kind, _reduce)
    if not hasattr(kind, "__copy__"):
        kind.__copy__ = _shallow_copy  # type: ignore[attr-defined]


def name_of(kind: type) -> str | None:
    return _NAMES.get(kind)


def class_named(name: str) -> type:
    if (module := LATE_MODULES.get(name.partition("/")[0])) is not None:
        importlib.import_module(module)
    if name not in _CLASSES:
        raise BestSubsetError(f"The stored object holds a {name!r}, which this release lacks. Upgrade bestsubset.")
    return _CLASSES[name]


def require_known(format_number: int) -> None:
    if format_number > FORMAT:
        raise BestSubsetError(
            f"This was stored in format {format_number}, and this release of bestsubset reads formats up to "
            f"{FORMAT}. Upgrade bestsubset to load it."
        )


def fresh_defaults(kind: type) -> dict[str, Any]:
    """New values for the fields with a default factory, which a stream may lack. Plain defaults live on the class."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {each.name: each.default_factory() for each in fields if each.default_factory is not dataclasses.MISSING}


def set_state(thing: Any, state: Any) -> None:
    if hasattr(thing, "__setstate__"):
        thing.__setstate__(state)
    elif state:
        vars(thing).update(state)


def _restore(format_number: int, name: str, *arguments: Any) -> Any:
    """An instance that still lacks its state. This is the one name of ours that streams hold."""
    require_known(format_number)
    if name in labelled.BUILDERS:
        return labelled.BUILDERS[name](*arguments)
    kind: Any = class_named(name)
    if issubclass(kind, enum.Enum):
        return kind(*arguments)
    thing = kind.__new__(kind, *arguments)
    if defaults := fresh_defaults(kind):
        vars(thing).update(defaults)
    return thing


_restore.__module__ = "bestsubset"


def _parts(thing: Any) -> tuple[list[Any], Any]:
    """The arguments of `__new__`, and the state without what is cached."""
    parts: Any = object.__reduce_ex__(thing, 2)
    _, (kind, *arguments), state, *_ = parts
    if isinstance(state, dict):
        state = {key: value for key, value in state.items() if not isinstance(getattr(kind, key, 0), cached_property)}
    return arguments, state


def _reduce(thing: Any) -> tuple[Any, ...]:
    if isinstance(thing, enum.Enum):
        return _restore, (FORMAT, _NAMES[type(thing)], thing.value)
    arguments, state = _parts(thing)
    if isinstance(state, dict):
        state = {key: _plain(value) for key, value in state.items()}
    return _restore, (FORMAT, _NAMES[type(thing)], *arguments), state or None


def _shallow_copy(thing: Any) -> Any:
    """`copy` would otherwise take the state from `_reduce`, with its stand-ins."""
    arguments, state = _parts(thing)
    twin = type(thing).__new__(type(thing), *arguments)
    if state:
        set_state(twin, state)
    return twin


class _StandIn:
    """Pickled in place of a pandas object. Loading the pickle builds that pandas object again."""

    def __init__(self, name: str, *parts: Any) -> None:
        self._arguments = (name, *map(_plain, parts))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (FORMAT, *self._arguments)


def _plain(value: Any) -> Any:
    if type(value) in (dict, list, tuple):
        # Only the first item is looked at, since some collections are long.
        items = value.values() if isinstance(value, dict) else value
        if not isinstance(next(iter(items), None), labelled.HOLDERS):
            return value
        plain = map(_plain, items)
        return dict(zip(value, plain, strict=True)) if isinstance(value, dict) else type(value)(plain)
    parts = labelled.taken_apart(value)
    return value if parts is None else _StandIn(*parts)
