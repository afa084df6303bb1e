"""The report's tables of the models that competed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..analysis.comparison import measures
from ..analysis.outcome import Outcome
from ..analysis.tables import bound
from ..search.request import Found
from .blocks import Block, Heading, Paragraph, Table
from .formats import Column, criterion_cells, fixed, measure_cells, model_text, numbers, pvalue, table_of
from .frames import term_columns
from .parameters import forced_groups, shown_terms

MOST_RANKS = 20
MOST_SIZES = 41
MOST_STEPS = 60
LONGEST_SPELT_OUT = 12
"""If any model of a table has more terms, its rows show how they differ from another row."""

MEASURES = ("R2", "adjR2", "predR2", "Cp", "S", "deviance", "logLik", "AIC", "AICc", "BIC", "QAIC", "QAICc", "QBIC")
DESCRIPTIVE = ("R2", "adjR2", "S", "deviance", "logLik")
"""The others take each row for independent evidence, so they would contradict a Wald criterion for no good reason."""


def ranking_blocks(outcome: Outcome) -> list[Block]:
    ranking = outcome.selection.verdict.ranking
    if len(ranking) < 2:
        return []
    models = ranking[:MOST_RANKS]
    values = outcome.values(models)
    with np.errstate(invalid="ignore"):
        behind = criterion_cells(outcome, values - values[0])
    columns: list[Column] = [
        ("rank", _starred(outcome, models, range(1, len(models) + 1))),
        ("size", [str(len(found.terms)) for found in models]),
        (outcome.criterion_name, criterion_cells(outcome, values)),
        ("difference", ["", *behind[1:]]),
    ]
    notes = [f"These are the first of {len(ranking):,}."] * (len(ranking) > len(models))
    if (probabilities := outcome.probabilities(models)) is not None:
        columns.append(("probability", fixed(probabilities, 3)))
        notes.append("The posterior probabilities are shares of the total of the models kept, not of all models.")
    columns.append(_listed_terms(outcome, models, [models[0]] * (len(models) - 1), "the first row"))
    table = _highlighted(outcome, models, table_of(columns, "r" * (len(columns) - 1) + "p"))
    return [Heading("Best models", minor=True), table, *([Paragraph(" ".join(notes), "note")] if notes else [])]


def by_size_blocks(outcome: Outcome, convention: str) -> list[Block]:
    """The comparison table: with the runners-up of each size too, if there is room for them."""
    kept = outcome.findings.of_all_sizes
    every = kept if len(kept) <= MOST_SIZES else outcome.best_of_each_size
    models = _around_chosen(outcome, every)
    sizes, table = [len(found.terms) for found in models], measures(outcome, models, convention)
    columns: list[Column] = [("size", _starred(outcome, models, sizes))]
    if any(found.df != len(found.terms) for found in models):
        columns.append(("df", [str(found.df) for found in models]))
    name, values = outcome.criterion_name, outcome.values(models)
    wanted = MEASURES if outcome.selection.stand_in is None else DESCRIPTIVE
    shown = [each for each in wanted if each in table and table[each].notna().any()]
    shown = [each for each in shown if each != outcome.presentation.redundant_column]
    columns += [(each, measure_cells(each, table[each])) for each in shown]
    if name not in shown or not np.allclose(table[name], values, equal_nan=True):
        columns.append((name + " (search)" * (name in shown), criterion_cells(outcome, values)))
    if (spreads := outcome.spreads(models)) is not None:
        columns.append(("sdCV", numbers(spreads)))
    columns += _proof_columns(outcome, sizes)
    groups = forced_groups(outcome, outcome.plan.constraints.forced)
    candidates = shown_terms(outcome, tuple(range(outcome.problem.n_terms)), groups)
    marks, align = term_columns([shown_terms(outcome, found.terms, groups) for found in models], candidates)
    if align == "p":
        marks = [_listed_terms(outcome, models, models[:-1], "the row above")]
    return [
        Heading(f"Best model{'s' * (len(set(sizes)) < len(sizes))} of each size", minor=True),
        _highlighted(outcome, models, table_of([*columns, *marks], "r" * len(columns) + align)),
        Paragraph(_legend(outcome, [heading for heading, _ in columns], len(models), len(every)), "note"),
    ]


def _legend(outcome: Outcome, headings: list[str], shown: int, total: int) -> str:
    sentences = ["* marks the chosen model."]
    if "S" in headings:
        sentences.append("S is the residual standard error.")
    if "predR2" in headings:
        sentences.append("predR2 is R2 with each row predicted from the others; it ignores the selection.")
    if outcome.selection.stand_in is not None and set(DESCRIPTIVE).intersection(headings):
        sentences.append(f"{outcome.criterion_name} chose these models. The other columns are of their ordinary fits.")
    if "bound" in headings:
        sentences.append("No model of a size can beat its bound.")
    if (cutoff := outcome.selection.verdict.cutoff) is not None:
        [limit] = criterion_cells(outcome, [cutoff])
        sentences.append(f"The one-SD rule takes the smallest with an error below {limit}, the least plus its sdCV.")
    if shown < total:
        sentences.append(f"Of {total:,} sizes, these are the nearest to the chosen one.")
    return " ".join(sentences)


def step_blocks(outcome: Outcome) -> list[Block]:
    if (steps := outcome.findings.steps) is None:
        return []
    if not steps:
        return [Heading("Steps", minor=True), Paragraph("The search stopped at the model with which it started.")]
    shown = steps[:MOST_STEPS]
    columns: list[Column] = [
        ("step", [str(number) for number in range(1, len(shown) + 1)]),
        ("change", [f"{step.action} {model_text(shown_terms(outcome, step.terms, []))}" for step in shown]),
        ("size", [str(len(step.model.terms)) for step in shown]),
        (outcome.criterion_name, criterion_cells(outcome, outcome.values([step.model for step in shown]))),
    ]
    note = "+ adds a term, and - removes it."
    if not outcome.problem.ridge:
        columns.append(("p", [pvalue(step.pvalue) for step in shown]))
        note = "+ adds a term, - removes it, and p is from the test of that change."
    note += f" There were {len(steps):,} steps." * (len(steps) > len(shown))
    return [Heading("Steps", minor=True), table_of(columns, "rl"), Paragraph(note, "note")]


def _around_chosen(outcome: Outcome, models: list[Found]) -> list[Found]:
    smaller = sum(len(found.terms) < len(outcome.chosen.terms) for found in models)
    first = max(min(smaller - MOST_SIZES // 2, len(models) - MOST_SIZES), 0)
    near = models[first : first + MOST_SIZES]
    if all(found.terms != outcome.chosen.terms for found in near):
        near = sorted([*near, outcome.chosen], key=lambda found: len(found.terms))
    return near


def _starred(outcome: Outcome, models: Sequence[Found], labels: Sequence[int]) -> list[str]:
    chosen = outcome.chosen.terms
    return [f"{'*' * (found.terms == chosen)}{label}" for label, found in zip(labels, models, strict=True)]


def _highlighted(outcome: Outcome, models: Sequence[Found], table: Table) -> Table:
    places = (place for place, found in enumerate(models) if found.terms == outcome.chosen.terms)
    return replace(table, chosen=next(places, None))


def _proof_columns(outcome: Outcome, sizes: list[int]) -> list[Column]:
    """The columns `bound` and `proven`. They are left out where all sizes are proven, or nothing is known of any."""
    proven = np.array([size in outcome.findings.sizes_proven for size in sizes])
    bounds = np.array([bound(outcome, size) if size in outcome.findings.by_size else np.nan for size in sizes])
    bounds[proven | ~np.isfinite(bounds)] = np.nan
    columns: list[Column] = []
    if not np.isnan(bounds).all():
        columns.append(("bound", criterion_cells(outcome, bounds)))
    if not proven.all() and (proven.any() or outcome.proven):
        columns.append(("proven", ["yes" if flag else "no" for flag in proven]))
    return columns


def _listed_terms(outcome: Outcome, models: Sequence[Found], bases: Sequence[Found], base_name: str) -> Column:
    """`bases` has, for each model but the first, the one to compare it with."""
    groups = forced_groups(outcome, outcome.plan.constraints.forced)
    labels = [shown_terms(outcome, found.terms, groups) for found in models]
    if max(map(len, labels)) <= LONGEST_SPELT_OUT:
        return "terms", [model_text(each) for each in labels]
    changes = [_change(outcome, base, found) for base, found in zip(bases, models[1:], strict=True)]
    return f"terms, as changes to {base_name}", [model_text(labels[0]), *changes]


def _change(outcome: Outcome, base: Found, found: Found) -> str:
    added, dropped = set(found.terms) - set(base.terms), set(base.terms) - set(found.terms)
    parts = {"+": tuple(sorted(added)), "-": tuple(sorted(dropped))}
    return "; ".join(f"{sign} {model_text(shown_terms(outcome, terms, []))}" for sign, terms in parts.items() if terms)
