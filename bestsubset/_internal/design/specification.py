"""What the user asked for, before any row is read."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from typing import Literal

from ..errors import BestSubsetWarning
from ..formula.table import DataTable
from ..formula.variables import Source, Term, Variable
from .roles import RowRoles


@dataclass(frozen=True, eq=False)
class Specification:
    table: DataTable
    response_label: str
    response: tuple[Source, ...]
    response_kind: Literal["plain", "counts", "survival"]
    terms: list[Term]
    intercept: bool
    roles: RowRoles
    named: Set[Variable] = frozenset()
    """The variables that the formula spells out, as opposed to those behind `.`."""
    formula: str | None = None
    notices: tuple[BestSubsetWarning, ...] = ()
    absorbed_in_formula: str = ""
    may_saturate: bool = False
    """Whether the family can judge a model that fits every row, as it can if its law fixes the variance of counts."""
