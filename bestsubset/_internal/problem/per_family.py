"""How a solver, a fit or a table is chosen for a family, without the family having to know of it."""

from __future__ import annotations

from typing import Any, ClassVar, TypeVar

from .regression import Family, Problem

Kind = TypeVar("Kind", bound="PerFamily")


class PerFamily:
    """The base of an interface that each kind of model may implement in its own folder.

    A class names the family that it serves, as in `class LinearEngine(Engine, family=Gaussian)`. `Engine.of(problem)`
    then makes the one whose family is the nearest base of the problem's. A class for `Family` itself serves all others.
    """

    _by_family: ClassVar[dict[type, Any]]

    def __init_subclass__(cls, family: type[Family] | None = None) -> None:
        if PerFamily in cls.__bases__:
            cls._by_family = {}
        if family is not None:
            cls._by_family[family] = cls

    @classmethod
    def serving(cls: type[Kind], family: Family) -> type[Kind]:
        return next(cls._by_family[base] for base in type(family).__mro__ if base in cls._by_family)

    @classmethod
    def of(cls: type[Kind], problem: Problem, *arguments: Any) -> Kind:
        kind: Any = cls.serving(problem.family)
        return kind(problem, *arguments)
