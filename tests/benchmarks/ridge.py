"""Subsets with a ridge on wide real tables: proofs beside el0ps, and predictions beside the lasso. Times are CPU times.

el0ps needs an MPI library, such as PyPI's mpich. If it has an environment of its own, name that one's interpreter in
EL0PS_PYTHON.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import real_data
import workloads
from harness import PeerMissing, Row, Stopped, beside_build
from wide import peak_bytes

import bestsubset as bs

_WIDE_TABLES = ("gasoline", "trim32", "riboflavin", "gravier")
_EL0PS = """
import json, sys, time
import numpy as np
from el0ps.datafit import Leastsquares
from el0ps.penalty import L2norm
from el0ps.solver import BnbSolver
data, (ridge, price, patience) = np.load(sys.argv[1]), map(float, sys.argv[2:])
A, y = np.asfortranarray(data[:, :-1]), data[:, -1].copy()
BnbSolver().solve(Leastsquares(y), L2norm(ridge / 2), np.asfortranarray(A[:, :12]), price / 2)  # It compiles.
started = time.process_time()
result = BnbSolver(time_limit=patience).solve(Leastsquares(y), L2norm(ridge / 2), A, price / 2)
print(json.dumps([time.process_time() - started, np.flatnonzero(result.x).tolist(), "optimal" in str(result.status)]))
"""


def _arrays(name, settings):
    frame = real_data.table(name, settings)
    response = "y" if "y" in frame else frame.columns[-1]
    return frame.drop(columns=response).to_numpy(float), frame[response].to_numpy(float)


def _cpu_seconds(call):
    started = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        answer = call()
    return time.process_time() - started, answer


def _proof(X, y, ridge, size, family="gaussian", limit=60):
    options = {"min_size": size, "max_size": size, "top": 1, "n_jobs": 1, "time_limit": limit}
    return bs.BestSubset(y, X, family=family).fit("AIC", ridge=ridge, method="exhaustive", **options)


def _el0ps(data, ridge, price, patience):
    python = os.environ.get("EL0PS_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import el0ps.solver"], capture_output=True, check=False).returncode:
        raise PeerMissing("el0ps")
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "data.npy"), data)
        command = [python, "-c", _EL0PS, *map(str, (path, ridge, price, patience))]
        seconds, columns, is_done = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    return seconds if is_done else Stopped(seconds), columns


def beside_el0ps(settings):
    """el0ps takes a price for each term. It gets one that favours the size named, and we prove the size it returns."""
    for name, ridge, size, goal in (("trim32", 0.316, 13, 50), ("riboflavin", 1.0, 12, 20)):
        data = np.column_stack(_arrays(name, settings))
        data = (data - data.mean(axis=0)) / np.linalg.norm(data - data.mean(axis=0), axis=0)
        X, y = data[:, :-1], data[:, -1]
        fewer, more = (_proof(X, y, ridge, near).path.deviance.iloc[0] for near in (size - 1, size + 1))
        theirs, columns = _el0ps(data, ridge, (fewer - more) / 2, settings.patience)
        ours, results = _cpu_seconds(lambda: _proof(X, y, ridge, len(columns)))  # noqa: B023
        excess = _proof(X[:, columns], y, ridge, len(columns)).path.deviance[0] / results.path.deviance[0] - 1
        note = f"{'proven' if results.proven else 'NOT proven'}; its deviance is {excess:.3%} above ours"
        yield Row(f"{name}, ridge {ridge:g}, size {len(columns)}", "el0ps", [ours], [theirs], at_least=goal, note=note)


def within_a_minute(settings):
    for name, family, ridge, size in (("riboflavin", "gaussian", 1.0, 20), ("gravier", "binomial", 0.2, 3)):
        X, y = _arrays(name, settings)
        ours, results = _cpu_seconds(lambda: _proof(X, y, ridge, size, family))  # noqa: B023
        note = "proven" if results.proven else "NOT proven"
        yield Row(f"{name}, {family}, ridge {ridge:g}, size {size}", "a minute", [ours], [60.0], at_most=1, note=note)


def _very_wide(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((1000, 100_000))
    y = X[:, rng.choice(X.shape[1], 10, replace=False)].sum(axis=1) + rng.standard_normal(len(X))
    proof, results = _cpu_seconds(lambda: bs.BestSubset(y, X).fit("EBIC", ridge=1, max_size=10, top=1, n_jobs=1))
    peak = peak_bytes()
    heuristic = _cpu_seconds(lambda: bs.BestSubset(y, X).fit(n_jobs=1))[0]
    return proof, heuristic, results.proven and results.path.proven.all(), peak / 1e6, X.nbytes / 1e6


def very_wide(settings):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        proof, heuristic, proven, peak, size = pool.submit(_very_wide, settings.seeds[0]).result()
    name, note = "1,000 x 100,000, ridge 1, sizes to 10", "proven" if proven else "NOT proven"
    yield Row(name, "the default search", [proof], [heuristic], at_most=10, note=note)
    yield Row(f"{name}: peak memory", "X", [peak], [size], at_most=2, unit="MB")


def beside_the_lasso(settings):
    """Five outer folds, and ten inner ones for both. The lasso's columns are standardised, as ours are."""
    try:
        from sklearn.linear_model import LassoCV
        from sklearn.model_selection import KFold
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
    except ImportError:
        raise PeerMissing("scikit-learn") from None
    for name in _WIDE_TABLES:
        (X, y), figures = _arrays(name, settings), []
        for fold in range(5):
            held = np.arange(len(y)) % 5 == fold
            lasso = make_pipeline(StandardScaler(), LassoCV(cv=KFold(10, shuffle=True, random_state=0)))
            theirs = _cpu_seconds(lambda: lasso.fit(X[~held], y[~held]))[0]  # noqa: B023
            ours, results = _cpu_seconds(lambda: bs.BestSubset(y[~held], X[~held]).fit(ridge="cv", n_jobs=1))  # noqa: B023
            errors = [np.sum((y[held] - np.asarray(each.predict(X[held]))) ** 2) / len(y) for each in (results, lasso)]
            figures.append([*errors, ours, theirs, len(results.selected) / 5, np.count_nonzero(lasso[-1].coef_) / 5])
        error, its_error, ours, theirs, size, its_size = np.sum(figures, axis=0)
        note = f"{size:.0f} terms against {its_size:.0f}"
        yield Row(f"{name}: held-out error", "LassoCV", [error], [its_error], at_most=1.1, unit="", note=note)
        yield Row(f'{name}: ridge="cv"', "LassoCV", [ours], [theirs], at_most=5)


def default_search(X, y):
    def call():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            bs.BestSubset(y, X).fit("EBIC", n_jobs=1)

    return call


def beside_another_build(settings):
    problems = {name: _arrays(name, settings) for name in _WIDE_TABLES}
    problems["1,000 x 10,000"] = workloads.wide("gaussian", 10_000, settings.seeds[0])[:2]
    for name, (X, y) in problems.items():
        yield beside_build(f"{name}: the default search", settings, default_search, X, y)


GOALS = [beside_el0ps, within_a_minute, very_wide, beside_the_lasso, beside_another_build]
