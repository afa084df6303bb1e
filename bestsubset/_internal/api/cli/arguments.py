"""The command's arguments and its help."""

from __future__ import annotations

import argparse
import difflib
import textwrap
from collections.abc import Sequence
from typing import Any, NoReturn

from .... import __version__, datasets
from ...analysis.comparison import CONVENTIONS
from ...errors import error_rate

ROLES = ("weights", "offset", "freq_weights", "sampling_weights", "cluster", "absorb")
"""The options that name a column which is no candidate."""

_USAGE = "%(prog)s DATA [FORMULA] [options]"
_DESCRIPTION = "Find the best subset of predictors for a regression, and prove it the best."
_EPILOG = """\
examples:
  bestsubset hitters "Salary ~ ."
  bestsubset saheart --family binomial
  bestsubset veteran "Surv(time, status) ~ ." --summary
  bestsubset trial.xlsx "log(cost) ~ . - id" --criterion AIC --report cost.docx
  bestsubset cement --method "stepwise(enter=0.15)" --include comparison
  bestsubset hitters "Salary ~ ." --include average selective_inference
  bestsubset train.csv "y ~ (a + b + c)^2" --predict new.csv > predictions.csv

bundled data sets:
{datasets}

A formula is Python code: run only those that you wrote or trust. Nothing in a
data file is ever evaluated.

exit status: 0 done, 1 the data or the model cannot be used, 2 wrong usage,
3 a fault in bestsubset, 130 interrupted"""


class UsageError(Exception):
    """Arguments that cannot be understood, whatever the data are."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(message)


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    if not words:
        raise UsageError('give a file or a bundled data set, as in: bestsubset hitters "Salary ~ ."')
    arguments, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        raise UsageError(_unknown_words(unknown, parser))
    for option, values in vars(arguments).items():
        if arguments.formula is None and isinstance(values, list) and option != "report" and "~" in str(values[-1]):
            raise UsageError(f"{flag(option)} takes all the words after it. Put the formula before it.")
    if arguments.data == arguments.predict == "-":
        raise UsageError("DATA and --predict cannot both come from standard input.")
    if arguments.which != "mean" and arguments.predict is None:
        raise UsageError("--which says what --predict prints. Give a file to --predict too.")
    if (arguments.which == "survival") != (arguments.times is not None):
        raise UsageError("--which survival and --times go together.")
    return arguments


def role_columns(arguments: argparse.Namespace) -> list[str]:
    """The columns that the options in `ROLES` name."""
    given = filter(None, (getattr(arguments, role) for role in ROLES))
    return [name for names in given for name in (names if isinstance(names, list) else [names])]


def flag(option: str) -> str:
    return "--" + option.removeprefix("n_").replace("_", "-")


def _unknown_words(words: list[str], parser: argparse.ArgumentParser) -> str:
    option = next((word.partition("=")[0] for word in words if word.startswith("-") and len(word) > 1), None)
    if option is None:
        return f'too many arguments: {" ".join(words)}. Put the formula in quotes, as in "y ~ a + b".'
    known = [word.rstrip(",") for word in parser.format_help().split() if word.startswith("--")]
    near = difflib.get_close_matches(option, known, n=1)
    return f"unknown option {option}." + (f" Did you mean {near[0]}?" if near else "")


def _parser() -> argparse.ArgumentParser:
    names = textwrap.fill(", ".join(datasets.NAMES), 79, initial_indent="  ", subsequent_indent="  ")
    parser = _Parser(
        prog="bestsubset",
        usage=_USAGE,
        description=_DESCRIPTION,
        epilog=_EPILOG.format(datasets=names),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "data",
        metavar="DATA",
        help="a text file such as CSV, a workbook, or a Parquet, Stata, SPSS, SAS or R file; - for standard input; "
        "or a bundled data set",
    )
    add(
        "formula",
        metavar="FORMULA",
        nargs="?",
        help='as in R, such as "y ~ . - id". Without it the last column is the response, or for Cox the last two',
    )
    add("--version", action="version", version=f"bestsubset {__version__}")
    _add_model(parser.add_argument_group("the model").add_argument)
    _add_search(parser.add_argument_group("the search").add_argument)
    _add_choice(parser.add_argument_group("another model than the best").add_mutually_exclusive_group().add_argument)
    _add_output(parser.add_argument_group("the output"))
    _add_file(parser.add_argument_group("the file, where its content leaves a doubt").add_argument)
    return parser


def _many(metavar: str) -> dict[str, Any]:
    return {"metavar": metavar, "nargs": "+", "action": "extend"}


def _add_model(add: Any) -> None:
    add(
        "--family",
        metavar="NAME",
        help="gaussian (the default), binomial, poisson, quasibinomial, quasipoisson, gamma, inverse_gaussian, "
        "negative_binomial, ordinal, multinomial or cox",
    )
    add(
        "--link",
        metavar="NAME",
        help="identity, log, logit, probit, cloglog, loglog, cauchit, sqrt, inverse or inverse_squared "
        "(default: as in R)",
    )
    add("--weights", metavar="COLUMN", help="prior weights")
    add("--freq-weights", metavar="COLUMN", help="how many observations each row stands for")
    add("--sampling-weights", metavar="COLUMN", help="survey or inverse-probability weights")
    add("--cluster", metavar="COLUMN", action="append", help="groups of dependent rows; give it twice for two kinds")
    add("--absorb", metavar="COLUMN", action="append", help="a factor whose fixed effects are in every linear model")
    add("--cov-type", metavar="NAME", help="robust standard errors: HC0, HC1, HC2, HC3, or HAC for a time series")
    add("--offset", metavar="COLUMN", help="added to the linear predictor")
    add("--missing", choices=("drop", "raise", "impute"), help="drop rows with a gap (the default), refuse, or impute")
    add("--imputations", metavar="N", type=int, help="how many, with --missing impute (default: 20)")


def _add_search(add: Any) -> None:
    add(
        "--criterion",
        metavar="NAME",
        help="by default BIC, unless the data call for another. AIC, AICc, BIC, BICc, BICg, BICq, EBIC, SIC, Cp, "
        "adjR2, PRESS, QAIC, QAICc, QBIC, WaldAIC, WaldBIC, CV, LOOCV, "
        'KFold, AdjustedKFold or HoldOut; or with settings, such as "BICq(q=0.1)", "KFold(folds=5, loss=auc)" and '
        '"HoldOut(train==FALSE)"',
    )
    add(
        "--method",
        metavar="NAME",
        help="auto (the default: a proof where one is within reach), exhaustive, enumerate, stepwise, forward, "
        'backward, seqrep, pdas, gpdas, splicing or hybrid; or with settings, such as "stepwise(backward, remove=0.1)"',
    )
    add("--min-size", metavar="N", type=int, help="the fewest terms in a model")
    add("--max-size", metavar="N", type=int, help="the most terms in a model")
    add("--force-in", **_many("TERM"), help="terms that are in every model")
    add("--exclusive", metavar="TERM", nargs="+", action="append", help="at most one of these may enter; repeatable")
    counted = {"metavar": ("N", "TERM"), "nargs": "+", "action": "append"}
    add("--at-most", **counted, help="at most N of these may enter; repeatable")
    add("--at-least", **counted, help="at least N of these must enter; repeatable")
    add("--ridge", metavar="STRENGTH", type=_strength, help="shrink the coefficients; cv chooses by how much")
    add("--top", metavar="N", type=int, help="how many of the best models to keep (default: 5)")
    add("--within", metavar="DELTA", type=float, help="or keep all whose criterion is at most so far above the best")
    add("--per-size", metavar="N", type=int, help="how many to keep of each size (default: 1)")
    add("--prove", choices=("auto", "sizes", "top"), help="prove every size, only the top models, or what is quick")
    add("--time-limit", metavar="SECONDS", type=float, help="then give the best found so far, marked as not proven")
    add("--jobs", dest="n_jobs", metavar="N", type=int, help="threads (default: one for each core)")
    add("--seed", metavar="N", type=int, help="for cross-validation and the randomised searches (default: 0)")


def _add_choice(add: Any) -> None:
    add("--choose-size", metavar="N", type=int, help="report on the best model with N terms")
    add("--choose-rank", metavar="N", type=int, help="or on the Nth best of all")
    add("--choose-terms", **_many("TERM"), help="or on the model with these terms")


def _alpha(word: str) -> float:
    try:
        return error_rate(float(word))
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number between 0 and 1, such as 0.05, not {word!r}") from None


def _convention(word: str) -> str:
    return next((known for known in CONVENTIONS if known.lower() == word.lower()), word)


def _add_output(group: Any) -> None:
    style = group.add_mutually_exclusive_group()
    style.add_argument("--summary", action="store_true", help="print the full report, with the runners-up")
    style.add_argument("--json", action="store_true", help="print the results as JSON")
    add = group.add_argument
    add(
        "--report",
        metavar="FILE",
        action="append",
        help="also write the full report with its plots, as .html, .docx, .md or .tex; repeatable",
    )
    add(
        "--include",
        **_many("PART"),
        help="add to the output and the report: comparison, side_by_side, anova, diagnostics, fold_errors, average, "
        'selective_inference, split_inference, bootstrap or validate; or with settings, as in "validate(repeats=50)"',
    )
    add("--alpha", type=_alpha, default=0.05, help="intervals have the level 1 - ALPHA (default: 0.05)")
    add("--convention", type=_convention, choices=CONVENTIONS, help="whose constants AIC and BIC have in the tables")
    add(
        "--predict",
        metavar="NEW",
        help="print predictions for the rows of this file as CSV, and the model on standard error",
    )
    add(
        "--which",
        choices=("mean", "linear", "class", "survival"),
        default="mean",
        help="predict the response's mean or probabilities (the default), the linear predictor, the likeliest class, "
        "or a Cox model's survival to --times",
    )
    add("--times", type=float, nargs="+", metavar="TIME", help="the times for --which survival")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="the progress bar; by default it shows after two seconds, in a terminal",
    )
    add("--traceback", action="store_true", help="show where in the code an error arose")


def _separator(word: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(word, word)


def _add_file(add: Any) -> None:
    add("--sep", metavar="CHAR", type=_separator, help="what is between cells: one character, tab or space")
    add("--decimal", metavar="CHAR", help="the decimal mark, a point or a comma")
    add("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")
    add("--sheet", metavar="NAME", help="a workbook's sheet or an R file's object, by name or by position from 1")
    add("--header-row", metavar="N", type=int, help="the row of column names, counted from 1; 0 for none")
    add("--skip-rows", **_many("N"), type=int, help="rows to leave out")
    add("--na-values", **_many("TEXT"), help="further marks for a missing value, such as -999")
    add("--literal", **_many("TEXT"), help="texts that are values although they look like a gap, such as NA")
    add("--factors", **_many("COLUMN"), help="columns to read as categories, whatever they hold")
    add("--date-order", choices=("dmy", "mdy"), help="how to read 01/02/2024")


def _strength(text: str) -> float | str:
    """A word is left for `fit` to take or to refuse."""
    try:
        return float(text)
    except ValueError:
        return text
