"""What the tests of cross-validation share."""

import numpy as np
from likelihood_cases import CASES

import bestsubset as bs


def model_of(problem, case):
    groups = np.repeat([f"t{term}" for term in range(problem.n_terms)], problem.widths)
    options = {"weights": problem.weights, "offset": problem.offset, "intercept": problem.intercept}
    return bs.BestSubset(problem.y, problem.X, family=CASES[case][0], groups=groups, **options)


def squared_errors(X, y, w, training, intercept=True):
    """Of every row, from weighted least squares on the training rows."""
    X = np.column_stack([np.ones((len(y), int(intercept))), X])
    root = np.sqrt(w[training])
    return (y - X @ np.linalg.lstsq(X[training] * root[:, None], y[training] * root, rcond=None)[0]) ** 2
