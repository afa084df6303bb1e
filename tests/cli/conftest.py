import json
from typing import NamedTuple

import pytest

from bestsubset._internal.api.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: Run(main(words), *capsys.readouterr())


@pytest.fixture
def as_json(run):
    def parsed(*words):
        status, out, err = run(*words, "--json")
        assert status == 0, err
        return json.loads(out)

    return parsed
