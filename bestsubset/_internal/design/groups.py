"""Join the columns that share a label into one term."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from ..columns import starts_of
from ..errors import BestSubsetError, unknown_name
from ..formula.values import level_name
from .coding import TermCoding
from .model_matrix import ModelMatrix


def group_labels(groups: Any, names: list[str], candidates: list[str]) -> dict[str, str]:
    """The term of each candidate column. A mapping names the columns that it groups, and the others stand alone."""
    if isinstance(groups, pd.Series) and set(map(str, groups.index)) <= set(names):
        groups = groups.to_dict()
    if isinstance(groups, Mapping):
        given = {str(name): label for name, label in groups.items()}
        for name in given.keys() - set(names):
            raise unknown_name("groups", name, names)
    elif not pd.api.types.is_list_like(groups, allow_sets=False) or not isinstance(groups, Collection):
        raise BestSubsetError(f"groups must be a list with one label for each column, got {groups!r}.")
    elif len(groups) in (len(names), len(candidates)):
        given = dict(zip(names if len(groups) == len(names) else candidates, groups, strict=True))
    else:
        raise BestSubsetError(
            f"groups has {len(groups):,} labels, but exog has {len(names):,} columns. Give one label for each column."
        )
    for name, label in given.items():
        if not pd.api.types.is_scalar(label) or pd.isna(label):
            raise BestSubsetError(f"groups has {label!r} for the column {name!r}. Each column needs one label.")
    return {name: level_name(given.get(name, name)) for name in candidates}


def grouped(matrix: ModelMatrix, groups: Mapping[str, str]) -> ModelMatrix:
    members = defaultdict(list)
    for term, name in enumerate(matrix.labels):
        members[groups[name]].append(term)
    recipes: list[TermCoding | str] = [
        matrix.recipes[terms[0]]
        if len(terms) == 1
        else TermCoding(tuple(product for term in terms for product in TermCoding.of(matrix.recipes[term]).products))
        for terms in members.values()
    ]
    columns = [[column for term in terms for column in matrix.span(term)] for terms in members.values()]
    order = [column for own in columns for column in own]
    X = matrix.X if order == sorted(order) else matrix.X[:, order]
    return ModelMatrix(X, list(members), [(label,) for label in members], recipes, starts_of(list(map(len, columns))))
