"""Opens pickles that name private modules which no longer exist.

Format 1 names one for each object. Format 2 does so only where a public function or class was itself stored.
An import hook serves those modules. It is all that `import bestsubset` loads from here.
"""

from __future__ import annotations

import sys
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .. import storage

_OLD_PARTS = {
    *("_compat", "_criteria", "_design", "_errors", "_families", "_model", "_problem", "_resampling", "_results"),
    *("_search", "_selection", "_simulate", "_tables"),
    *(f"_internal.{part}" for part in ("compat", "families", "fitted", "model", "simulate", "tables")),
    "_internal.search.heuristics.hybrid",
}


class _OldModules:
    """Finds and loads any module under an old part. Its attributes are looked up when a pickle asks for them."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not any(f"{name}.".startswith(f"bestsubset.{part}.") for part in _OLD_PARTS):
            return None
        return ModuleSpec(name, cls, is_package=True)  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        from .names import successor

        vars(module)["__getattr__"] = partial(successor, module.__name__)


def install() -> None:
    storage.LATE_MODULES["format_1"] = f"{__name__}.formulas"
    if _OldModules not in sys.meta_path:
        sys.meta_path.append(_OldModules)
