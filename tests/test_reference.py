"""The reference lists exactly the members of the objects that the results' methods return."""

import re
from pathlib import Path

import pytest

import bestsubset as bs

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
CALLS = {
    "summary": {},
    "diagnostics": {},
    "side_by_side": {},
    "average": {},
    "selective_inference": {"sigma": 2.5},
    "split_inference": {},
    "bootstrap": {"repeats": 5},
    "validate": {"repeats": 1},
    "calibrate_q": {"repeats": 100},
}


@pytest.mark.parametrize("method", CALLS)
def test_the_members_are_those_listed(method):
    returned = getattr(bs.bestglm(bs.datasets.load("cement")), method)(**CALLS[method])
    members = {name for name in dir(returned) if not name.startswith("_") and not hasattr(float, name)}
    section = PAGE.read_text("utf-8").partition(f"### `{method}()`")[2].partition("\n#")[0]
    first_cells = re.findall(r"^\| (`[^|]*)", section, re.MULTILINE)
    assert set(re.findall(r"`(\w+)[^`]*`", " ".join(first_cells))) == members
