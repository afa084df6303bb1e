"""Compiled code: arrays in, arrays out. It knows no labels, no pandas and no criteria.

tests/kernels/test_capacities.py lists every fixed capacity, and what happens beyond it. docs/algorithms.md and
docs/algorithms-glm.md derive the bounds, and give the references in full.
"""

from collections.abc import MutableSequence
from pathlib import Path

from .processor import HAS_AVX2


def prefer_avx2(package_path: MutableSequence[str]) -> None:
    """Let a package import its modules' AVX2 builds, if it has any (see dispatch.h) and they run here."""
    folder = Path(package_path[0], "avx2")
    if HAS_AVX2 and folder.is_dir():
        package_path.insert(0, str(folder))


prefer_avx2(__path__)
