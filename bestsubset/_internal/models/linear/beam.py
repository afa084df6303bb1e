"""Beam search: forward selection that keeps many models of each size, and so finds terms that only help together."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...kernels.heuristics.beam import best_additions
from ...search.constraints import Constraints
from ...search.heuristics.candidates import Candidates
from ...typing import Floats, Rows, Terms

_MOST_NUMBERS = 4e6
"""The most numbers in any one of the beam's arrays."""
_BEST = 3
"""How many models of each size the search yields."""


def _width_at(candidates: Candidates, usual: int, step: int, max_size: int) -> int:
    """The first steps are wider, since criteria choose small models, and the best of those may have poor parts."""
    room = _MOST_NUMBERS / max(candidates.n_columns, (step + 1) * (candidates.n_rows + max_size))
    return max(int(min(usual * (5 if step < 2 else 2 if step == 2 else 1), room)), 1)


def beam_search(candidates: Candidates, rules: Constraints, usual: int, max_size: int) -> Iterator[list[Terms]]:
    """The best few models of each size above the forced terms. Every term must be one column.

    `usual` is the width of the beam after its first steps.

    Each model has an orthonormal basis and a residual. After the rows of the data, these have a row for the ridge of
    each member, in the order of entry.
    """
    response, n_rows = candidates.source.response, candidates.n_rows
    if not (length := np.linalg.norm(response)):
        return
    own_row = math.sqrt(candidates.source.ridge / (1 + candidates.source.ridge))
    residuals = np.append(response / length, np.zeros(max_size if own_row else 0))[None]
    bases, members = np.empty((1, 0, residuals.shape[1])), np.empty((1, 0), dtype=np.intp)
    widths = [_width_at(candidates, usual, size - len(rules.forced), max_size) for size in range(max_size + 1)]
    old, new = np.empty((2, 2, max(widths), candidates.n_columns), dtype=np.float32)
    old[1, 0] = 1
    candidates.products(response[None], old[0, :1])
    columns = np.argsort(-np.abs(old[0, :1]), kind="stable")[:, : 2 * widths[0]]
    gains = old[0, 0, columns] ** 2
    for size in range(max_size):
        if size < len(rules.forced):
            parents, entering = np.zeros(1, dtype=np.intp), np.array([rules.forced[size]])
        else:
            left = np.einsum("ij,ij->i", residuals, residuals)[:, None] - gains
            parents, entering = _best_distinct(members, columns, left, widths[size], rules)
        vectors = np.zeros((len(parents), residuals.shape[1]))
        vectors[:, :n_rows] = candidates.read(entering)
        vectors[:, n_rows + size : n_rows + size + 1] = own_row
        bases = bases[parents]
        vectors -= (np.swapaxes(bases @ vectors[:, :, None], 1, 2) @ bases)[:, 0]
        lengths = np.linalg.norm(vectors, axis=1)
        if not (adds := lengths > 1e-4).any():
            return
        if not adds.all():
            parents, entering, vectors, lengths, bases = (a[adds] for a in (parents, entering, vectors, lengths, bases))
        vectors /= lengths[:, None]
        bases, members = np.hstack([bases, vectors[:, None]]), np.column_stack([members[parents], entering])
        alongs = np.einsum("ij,ij->i", vectors, residuals[parents])
        residuals = residuals[parents] - alongs[:, None] * vectors
        if size >= len(rules.forced):
            best = np.argsort(np.einsum("ij,ij->i", residuals, residuals), kind="stable")[:_BEST]
            yield [tuple(sorted(model)) for model in members[best].tolist()]
        if size + 1 < max_size:
            pulls, spreads = new[:, : len(parents)]
            candidates.products(vectors[:, :n_rows], pulls)
            in_data = np.linalg.norm(vectors[:, :n_rows], axis=1)
            count = max(6, 2 * widths[size + 1] // len(parents))
            columns, gains = best_additions(pulls, spreads, old[0], old[1], parents, in_data, alongs, members, count)
            old, new = new, old


def _best_distinct(members: Rows, columns: Rows, left: Floats, width: int, rules: Constraints) -> tuple[Rows, Rows]:
    """The parents and the entering terms of the admissible additions that leave least, each model once."""
    order = np.argsort(left, axis=None, kind="stable")
    parents, entering = order // columns.shape[1], columns.ravel()[order]
    parents, entering = parents[entering >= 0], entering[entering >= 0]
    # A model's hash is the sum of its terms' scrambled numbers. A collision only loses one model from the beam.
    keys = _scrambled(members).sum(axis=1)[parents] + _scrambled(entering)
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    if rules.needs or rules.conflicts or rules.quotas:
        models = np.sort(np.column_stack([members[parents[firsts]], entering[firsts]])).tolist()
        firsts = firsts[np.array([rules.is_on_the_way(tuple(model)) for model in models], dtype=bool)]
    return parents[firsts[:width]], entering[firsts[:width]]


def _scrambled(terms: Rows) -> np.ndarray:
    keys = (terms.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return (keys ^ (keys >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
