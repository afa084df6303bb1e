"""What a formula means: its terms, their columns, and the names it may use."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bestsubset import BestSubset, BestSubsetError, BestSubsetWarning, datasets
from bestsubset._internal.design import from_formula
from bestsubset._internal.formula.environment import capture_environment


@pytest.mark.parametrize(
    ("right", "terms"),
    [
        (".", "a b c g h"),
        (". - a - g", "b c h"),
        ("g + a", "g a"),
        ("c + .", "c a b g h"),
        ("a*g + b", "a g a:g b"),
        ("(a + b + g)^2", "a b g a:b a:g b:g"),
        ("(a + b + g)**3 - a:b:g - g:a", "a b g a:b b:g"),
        ("(. - c - g - h)^9", "a b a:b"),
        ("(. - c - h - g):g", "a:g b:g"),
        ("a:b + b:a + a:a", "a:b a"),
        ("g/a", "g g:a"),
        ("(g + h)/a", "g h g:h:a"),
        ("g + a %in% g", "g a:g"),
        ("a + Q('a') + `a`", "a"),
        ("I(a^2) + I( a ** 2 ) + I(`a`^2)", "I(a^2)"),
        ("a +\n b", "a b"),
        ("1", ""),
        (". - . + b", "b"),
    ],
)
def test_terms(frame, right, terms):
    assert from_formula(f"y ~ {right}", frame).terms == tuple(terms.split())


@pytest.mark.parametrize(
    ("right", "intercept"),
    [("a", True), ("a - 1", False), ("0 + a", False), ("-1 + a", False), ("a + -1", False), ("a - 1 + 1", True)],
)
def test_intercept(frame, right, intercept):
    assert from_formula(f"y ~ {right}", frame).intercept is intercept


def test_columns_equal_patsys_for_any_terms(frame):
    frame = pd.concat([frame] * 4, ignore_index=True)
    frame[["a", "b"]] = np.random.default_rng(1).normal(size=(240, 2))
    frame["flag"] = frame.index % 7 < 3
    term = st.lists(st.sampled_from(["a", "b", "g", "C(h, Sum)", "flag"]), min_size=1, max_size=3, unique=True)

    @settings(max_examples=80, deadline=None, derandomize=True)
    @given(st.lists(term, min_size=1, max_size=5), st.booleans())
    def check(terms, intercept):
        right = " + ".join([str(int(intercept)), *map(":".join, terms)])
        ours, theirs = from_formula(f"y ~ {right}", frame), patsy.dmatrix(right, frame, return_type="dataframe")
        assert sorted(ours.columns) == sorted(set(theirs) - {"Intercept"})
        assert_allclose(ours.X, theirs[list(ours.columns)])
        for position, label in enumerate(ours.terms):
            owned = ours.columns[ours.starts[position] : ours.starts[position + 1]]
            assert list(owned) == list(theirs.columns[theirs.design_info.slice(label)])

    check()


@pytest.mark.parametrize(
    "term",
    [
        "bs(c, df=5)",
        "bs(c, knots=[3, 5], degree=1, lower_bound=0)",
        "bs(c, 4, degree=0)",
        "I((a > 0) | ~(b > 0))",
        "cr(c, df=4, constraints='center')",
        "te(cr(a, df=3), cr(c, df=3), constraints='center')",
        "center(a)",
        "standardize(center(a) * b)",
        "C(g, Treatment('q'))",
        "C(g, Helmert)",
        "C(g, levels=['r', 'p', 'q'])",
        "C(g, [[1], [2], [4]])",
        "np.log(c)",
        "I(a > 0)",
        "g.isin(['p'])",
    ],
)
def test_patsys_functions(frame, term):
    theirs = patsy.dmatrix(term, frame)
    ours = from_formula(f"y ~ {term}", frame)
    assert ours.terms == (term,)
    assert_allclose(ours.X, theirs[:, 1:])


@pytest.mark.parametrize(
    ("term", "wanted"),
    [
        ("log(c)", lambda d: np.log(d.c)),
        ("log(c, 3)", lambda d: np.log(d.c) / math.log(3)),
        ("log2(c)", lambda d: np.log2(d.c)),
        ("log10(c)", lambda d: np.log10(d.c)),
        ("log1p(c)", lambda d: np.log1p(d.c)),
        ("exp(-a^2)", lambda d: np.exp(-(d.a**2))),
        ("sqrt(abs(a))", lambda d: np.sqrt(abs(d.a))),
        ("scale(c)", lambda d: (d.c - d.c.mean()) / d.c.std(ddof=1)),
        ("scale(c, scale=FALSE)", lambda d: d.c - d.c.mean()),
        ("I(c^-1)", lambda d: 1 / d.c),
        ("I([value + 1 for value in a])", lambda d: d.a + 1),
        ("c.map(lambda v: v / 2)", lambda d: d.c / 2),
        ("ifelse(factor(g) == 'p', a, 0)", lambda d: d.a * (d.g == "p")),
        ("as.numeric(factor(round(c)))", lambda d: d.c.round()),
        ("pmax(a, 0)", lambda d: d.a.clip(0)),
        ("ifelse(g == 'p', a, 0)", lambda d: d.a * (d.g == "p")),
        ("I((a > 0) + (b > 0))", lambda d: (d.a > 0).astype(int) + (d.b > 0)),
        ("I((a > 0) & !(b > 0))", lambda d: (d.a > 0) & (d.b <= 0)),
        ("I(a > 0 & !b > 0 | c > 8)", lambda d: (d.a > 0) & (d.b <= 0) | (d.c > 8)),
        ("I(g %in% c('p', 'r'))", lambda d: d.g != "q"),
        ("I(g not in ['p', 'r'])", lambda d: d.g == "q"),
        ("I(c %% 2 + c %/% 3)", lambda d: d.c % 2 + d.c // 3),
        ("poly(c, 2, raw=TRUE)", lambda d: np.c_[d.c, d.c**2]),
        ("relevel(g, ref='q')", lambda d: np.c_[d.g == "p", d.g == "r"]),
        ("factor(g, levels=c('r', 'q', 'p'))", lambda d: np.c_[d.g == "q", d.g == "p"]),
        ("as.factor(h)", lambda d: d.h == "v"),
    ],
)
def test_r_spellings(frame, term, wanted):
    assert_allclose(from_formula(f"y ~ {term}", frame).X, np.asarray(wanted(frame), float).reshape(60, -1))


def test_poly_is_the_orthonormal_basis_of_the_powers(frame):
    q, r = np.linalg.qr(np.vander(frame.c - frame.c.mean(), 5, increasing=True))
    wanted = (q * np.sign(np.diag(r)))[:, 1:]
    assert_allclose(from_formula("y ~ poly(c, 4)", frame).X, wanted, atol=1e-12)
    assert_allclose(from_formula("y ~ poly(c + 1e6, degree=4)", frame).X, wanted, atol=1e-8)


def test_ns_spans_the_natural_splines_and_extends_linearly(frame):
    design = from_formula("y ~ ns(c, df=4)", frame)
    natural = patsy.cr(frame.c, knots=np.quantile(frame.c, [0.25, 0.5, 0.75]))
    assert np.linalg.matrix_rank(np.c_[np.ones(60), design.X]) == np.linalg.matrix_rank(np.c_[natural, design.X]) == 5
    beyond = design.encoder.columns({"c": [10, 11, 12]}, (0,)).to_numpy()
    assert_allclose(np.diff(beyond, 2, axis=0), 0, atol=1e-12)
    assert np.diff(beyond, axis=0).any()


def test_integers_neither_overflow_nor_xor():
    small = np.array([100, 3, 120, 7], dtype=np.int8)
    design = from_formula("y ~ I(k^2) + k:m + I(k * m)", {"y": [1, 2, 4, 3], "k": small, "m": small})
    assert_array_equal(design.X, np.tile(small.astype(float)[:, None] ** 2, 3))


AWKWARD = ["Solar.R", "class", "lambda", "in", "C", "I", "Q", "np", "log", "Intercept", "größe", "a.b.c", "None"]


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_names_need_no_quotes(frame, name):
    data = frame.rename(columns={"c": name})
    design = from_formula(f"y ~ {name} + log({name}) + np.sqrt({name}) + I({name}^2):C(h) + Q('a')", data)
    assert design.terms == (name, f"log({name})", f"np.sqrt({name})", f"I({name}^2):C(h)", "a")
    assert_allclose(design.X[:, :3], np.c_[frame.c, np.log(frame.c), np.sqrt(frame.c)])


def test_a_column_named_like_a_contrast(frame):
    design = from_formula("y ~ C(Treatment, Treatment('q'))", frame.rename(columns={"g": "Treatment"}))
    assert_array_equal(design.X, np.c_[frame.g == "p", frame.g == "r"])


def test_backticks(frame):
    data = frame.rename(columns={"y": "net gain", "c": "a + b (%)", "b": 2020})
    design = from_formula("`net gain` ~ `a + b (%)` + log(`a + b (%)`) + `2020`:a", data)
    assert design.response.label == "net gain"
    assert design.terms == ("a + b (%)", "log(`a + b (%)`)", "2020:a")
    assert_allclose(design.X, np.c_[frame.c, np.log(frame.c), frame.b * frame.a])


def test_column_names_are_never_run(frame):
    calls = []
    names = ["spy()", "') + spy() + Q('", "` + spy() + `", "a ~ b", ""]
    data = frame.set_axis(["y", *names], axis=1)
    design = from_formula("y ~ .^2", data, environment={"spy": lambda: calls.append(1)})
    encoded = design.encoder.columns(data, tuple(range(len(design.terms))))
    assert design.terms[:5] == tuple(names)
    assert_allclose(encoded, design.X)
    assert not calls


def test_equal_names_are_refused_only_where_used(frame):
    data = frame.rename(columns={"b": "a"})
    assert from_formula("y ~ . - a", data).terms == ("c", "g", "h")
    for formula in ("y ~ .", "y ~ log(a)", "a ~ c"):
        with pytest.raises(BestSubsetError, match="2 columns are called 'a'"):
            from_formula(formula, data)


def test_made_up_names_give_way_to_the_users(frame):
    data = frame.rename(columns={"a": "h[T.v]"})
    design = from_formula("y ~ h + `h[T.v]`", data)
    assert design.columns == ("h[T.v]_", "h[T.v]") == tuple(design.encoder.columns(data, (0, 1)))
    with pytest.raises(BestSubsetError, match="Two terms would be called 'a:b'"):
        from_formula("y ~ . + a:b", frame.rename(columns={"c": "a:b"}))


def test_thousands_of_terms_behind_the_dot_or_spelled_out():
    names = [f"v{j}" for j in range(20_000)]
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 20_001)), columns=["y", *names])
    for right, count in ((".", 20_000), (" + ".join(names[:3000]), 3000)):
        design = from_formula(f"y ~ {right}", data)
        assert design.terms == tuple(names[:count])
        assert_array_equal(design.X, data.to_numpy()[:, 1 : count + 1])


def test_the_dot_leaves_out_what_has_another_role(frame):
    assert from_formula("I(y + log(c)) ~ .", frame).terms == ("a", "b", "g", "h")
    assert from_formula("y ~ .", frame, weights="c", offset="a").terms == ("b", "g", "h")
    assert from_formula("Surv(c, a > 0) ~ . + strata(g)", frame).terms == ("y", "b", "h")


def test_offsets_add_up(frame):
    design = from_formula("y ~ a + offset(log(c)) + offset(a)", frame, offset="b")
    assert design.terms == ("a",)
    assert_allclose(design.offset, np.log(frame.c) + frame.a + frame.b)


def test_margins_and_the_coding_that_depends_on_them(frame):
    design = from_formula("y ~ a + g + h + a:g + g:h + a:b", frame)
    assert design.margins == {3: (0, 1), 4: (1, 2), 5: (0,)}
    assert design.coding_needs == {3: (0,), 4: (1, 2)}
    assert design.categorical == {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("left", "kind", "names"),
    [
        ("log(c)", "plain", ("log(c)",)),
        ("cbind(c, 10 - c)", "counts", ("c", "10 - c")),
        ("c + a", "plain", ("c", "a")),
        ("Surv(c, a > 0)", "survival", ("c", "a > 0")),
        ("Surv(event=h, time=c)", "survival", ("c", "h")),
        ("Surv(c, event=h)", "survival", ("c", "h")),
    ],
)
def test_responses(frame, left, kind, names):
    response = from_formula(f"{left} ~ b", frame).response
    assert (response.label, response.kind, response.names) == (left, kind, names)
    assert response.values.shape == (60, len(names))


def test_a_text_response_has_rs_order(frame):
    response = from_formula("y ~ a", frame.assign(y=np.where(frame.a > 0, "Yes", "no"))).response
    assert response.levels == (("no", "Yes"),)
    assert_array_equal(response.values[:, 0], frame.a > 0)


def test_strata_cross_and_factors_lose_a_level_under_surv(frame):
    design = from_formula("Surv(c, a > 0) ~ g - 1 + strata(h, b > 0)", frame)
    assert design.columns == ("g[T.q]", "g[T.r]")
    assert_array_equal(design.strata, 2 * (frame.h == "v") + (frame.b > 0))


def _design_for_caller(formula, data, eval_env=0):
    return from_formula(formula, data, environment=capture_environment(eval_env, 1))


def test_the_callers_functions_constants_and_arrays(frame):
    def shifted(x, by):
        return x + by

    step, extra = 2.0, np.arange(60.0)
    extra[3] = np.nan
    design = _design_for_caller("y ~ shifted(a, step) + extra + frame.b", frame)
    assert_allclose(design.X, np.delete(np.c_[shifted(frame.a, step), extra, frame.b], 3, axis=0))


def test_eval_env(frame):
    def inner(eval_env):
        return _design_for_caller("y ~ I(a * step)", frame, eval_env).X[:, 0]

    step = 2.0
    assert_allclose(inner(1), step * frame.a)
    assert_allclose(inner({"step": 3}), 3 * frame.a)
    assert_allclose(inner(patsy.EvalEnvironment([{"step": 4}])), 4 * frame.a)
    for eval_env, message in ((0, "'step'"), (-1, "'step'"), ("x", "eval_env must"), (10**4, "outermost")):
        with pytest.raises(BestSubsetError, match=message):
            inner(eval_env)


def test_imports_do_not_hide_the_formulas_functions_but_definitions_do(frame):
    formula, environment = "y ~ bs(c, df=3) + log(c) + poly(a, 2) + scale(b)", {"bs": math, "log": math.log}
    environment |= {"poly": np.poly, "scale": 3.0, "a": np.zeros(60)}
    assert_allclose(from_formula(formula, frame, environment=environment).X, from_formula(formula, frame).X)
    assert_allclose(from_formula("y ~ scale(a)", frame, environment={"scale": lambda x: -x}).X[:, 0], -frame.a)


def test_a_function_cannot_change_or_shuffle_the_data(frame):
    def doubled(x):
        x *= 2
        return x.sort_values()

    before = frame.copy()
    assert_allclose(from_formula("y ~ doubled(a) + a", frame, environment=locals()).X, np.c_[2 * before.a, before.a])
    pd.testing.assert_frame_equal(frame, before)


def test_a_power_outside_i_is_pointed_out(frame):
    design = from_formula("y ~ a + a^2", frame)
    assert design.terms == ("a",)
    assert "For a power write I(a^2)" in str(design.notices[0])


def test_the_response_is_no_candidate(frame):
    design = from_formula("(y) ~ a + Q(name)", frame, environment={"name": "y"})
    assert (design.terms, design.set_aside) == (("a",), ("y",))
    assert isinstance(design.notices[0], BestSubsetWarning)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ Wnid", "unknown name 'Wnid'. Did you mean 'Wind'"),
        ("y ~ . - wind", "unknown name 'wind'. Did you mean 'Wind'"),
        ("y ~ . - log(Wnd)", "unknown name 'Wnd'. Did you mean 'Wind'"),
        ("y ~ Wind.speed", "unknown name 'Wind.speed'"),
        ("y ~ `Win d`", "unknown name 'Win d'. Did you mean 'Wind'"),
        ("y ~ sqr(c)", "unknown function 'sqr'. Did you mean 'sqrt'"),
        ("y ~ type", "unknown name 'type'"),
        ("y ~ log(id)", "unknown name 'id'"),
        ("z ~ b", "unknown name 'z'"),
        ("y", "needs a response"),
        ("~ b", "needs a response"),
        ("y ~ b ~ c", "one ~"),
        ("y ~ b +", "a term is missing"),
        ("y ~ (b + c", "never closed"),
        ("y ~ b)", "closes nothing"),
        ("y ~ `b", "quote is never closed"),
        ("y ~ b c", "backticks"),
        ("y ~ b # c", "no comments"),
        ("y ~ (b) c", "operator such as"),
        ("y ~ 2 * b", "Arithmetic goes in I"),
        ("y ~ (b + c)^0.5", "whole number"),
        ("y ~ b:1", "intercept cannot"),
        ("y ~ b * offset(c)", "can only be added"),
        ("y ~ b - offset(c)", "can only be added"),
        ("y ~ offset(g)", "'g' must be numeric, but has 'p' in row 100"),
        ("y ~ b + strata(g)", "Cox"),
        ("Surv(b, c, h, y) ~ y", "right censoring"),
        ("y ~ I(b.mean())", "a single value"),
        ("y ~ log(g)", r"log\(g\) cannot be computed"),
        ("y ~ poly(b > 0, 2)", "distinct values"),
        ("y ~ relevel(g, 'z')", "'z' is not among the levels p, q, r"),
        ("y ~ C(g, levels=['p', 'q'])", "'r' in row 102"),
        (None, "must be text"),
    ],
)
def test_errors(frame, formula, message):
    with pytest.raises(BestSubsetError, match=message):
        from_formula(formula, frame.rename(columns={"a": "Wind"}))


RANDOM_EFFECTS = ["1 | celltype", "age | celltype", "1 + age || trt", "0 + age | status", "1 | celltype/trt"]


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("lgo(age)", r"Did you mean 'log'\?$"),
        ("sort(age)", "Use np.sort"),
        *(
            (f"({effect})", "random effect")
            for effect in ("log(age) | factor(trt)", "status | C(trt)", "ns(age, 2) | trt")
        ),
        ("s(age)", "For a spline use ns"),
        ("frailty(celltype)", "from_model"),
        *((f"({effect})", "random effect.*from_model") for effect in RANDOM_EFFECTS),
        ("as.numeric(celltype.astype(str))", "must be numeric"),
    ],
)
def test_what_only_r_has_is_refused_with_advice(term, advice):
    with pytest.raises(BestSubsetError, match=advice):
        BestSubset.from_formula(f"time ~ karno + {term}", datasets.load("veteran"))


NAMES = [f"x{number}" for number in range(60)]
WIDE = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 61)), columns=["y", *NAMES])
PAIRS = [f"({one} + {other})" for one, other in zip(NAMES[::2], NAMES[1::2], strict=True)]


@pytest.mark.parametrize(
    "right",
    [
        "*".join(NAMES[:30]),
        "*".join(NAMES[:16]),
        ".^30",
        ".**5",
        ":".join(PAIRS),
        "/".join(PAIRS).join("()") + "^9",
        "(.^2)^3",
        ".*.*.*.*.",
        f"(. %in% x0) * {'*'.join(NAMES[:12])}",
    ],
)
def test_terms_are_counted_before_they_are_expanded(right):
    tracemalloc.start()
    try:
        with pytest.raises(BestSubsetError, match=r"would expand to .* terms, and the limit is"):
            from_formula(f"y ~ {right}", WIDE)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("right", "count"),
    [("*".join(["(x0 + x1 + x2)"] * 30), 7), ("(x0 + x1)^1000", 3), ("/".join(NAMES), 60), (":".join(NAMES), 1)],
)
def test_long_formulas_of_few_terms_are_expanded(right, count):
    assert len(from_formula(f"y ~ {right}", WIDE).terms) == count


def test_a_term_of_too_many_factors_is_refused():
    with pytest.raises(BestSubsetError, match="crosses more than 12 factors"):
        from_formula("y ~ " + ":".join(NAMES[:30]), WIDE.assign(**dict.fromkeys(NAMES, ["a", "b"] * 4)))
