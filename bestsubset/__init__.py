"""Best-subset regression with a proof."""

from . import datasets
from ._internal import format_1 as _format_1
from ._internal.api.bestglm import bestglm
from ._internal.api.model import BestSubset
from ._internal.api.results import BestSubsetResults
from ._internal.api.simulate import simulate
from ._internal.criteria.penalties import BICg, BICq, Penalty
from ._internal.criteria.quasi import QAIC, QBIC, QAICc
from ._internal.errors import (
    BestSubsetError,
    BestSubsetWarning,
    CollinearityWarning,
    ConvergenceWarning,
    NotProvenWarning,
    PerfectFitWarning,
    SeparationWarning,
    SetAsideWarning,
)
from ._internal.files import FileWarning, read_table
from ._internal.models import Cox, Ordinal
from ._internal.models.linear.hybrid import Hybrid
from ._internal.resampling import AdjustedKFold, DeleteD, HoldOut, KFold, LeaveOneOut, one_sd_rule
from ._internal.search.heuristics import GPDAS, PDAS, Splicing, Stepwise
from ._internal.storage import _restore  # noqa: F401 (every pickle names it here)

__version__ = "0.3.0"
__all__ = [
    "GPDAS",
    "PDAS",
    "QAIC",
    "QBIC",
    "AdjustedKFold",
    "BICg",
    "BICq",
    "BestSubset",
    "BestSubsetError",
    "BestSubsetResults",
    "BestSubsetWarning",
    "CollinearityWarning",
    "ConvergenceWarning",
    "Cox",
    "DeleteD",
    "FileWarning",
    "HoldOut",
    "Hybrid",
    "KFold",
    "LeaveOneOut",
    "NotProvenWarning",
    "Ordinal",
    "Penalty",
    "PerfectFitWarning",
    "QAICc",
    "SeparationWarning",
    "SetAsideWarning",
    "Splicing",
    "Stepwise",
    "bestglm",
    "datasets",
    "one_sd_rule",
    "read_table",
    "simulate",
]

# Tracebacks and pickles then name errors and warnings as users import them.
for _kind in map(globals().get, __all__):
    if isinstance(_kind, type) and issubclass(_kind, Exception):
        _kind.__module__ = __name__

_format_1.install()
