"""The caller's names, which a formula may use."""

from __future__ import annotations

import numbers
import sys
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

from patsy import EvalEnvironment

from ..errors import BestSubsetError


def capture_environment(eval_env: Any, depth: int) -> Mapping[str, Any]:
    """The names visible to the user, who is `depth` frames above this function's caller.

    As in statsmodels, `eval_env` is a number of further frames to go up, -1 for no names at all, a dict, or patsy's
    `EvalEnvironment`.
    """
    if isinstance(eval_env, EvalEnvironment):
        return eval_env.namespace
    if isinstance(eval_env, Mapping):
        return eval_env
    if isinstance(eval_env, bool) or not isinstance(eval_env, numbers.Integral) or int(eval_env) < -1:
        raise BestSubsetError(f"eval_env must be a number of frames, -1 or a dict of names, got {eval_env!r}.")
    if eval_env == -1:
        return {}
    try:
        frame = sys._getframe(1 + depth + int(eval_env))
    except ValueError:
        raise BestSubsetError(f"eval_env={eval_env} goes beyond the outermost caller. Use a smaller number.") from None
    return ChainMap(dict(frame.f_locals), frame.f_globals)
