import functools

import pytest
import tqdm.auto

from bestsubset._internal.runtime import machine
from bestsubset._internal.runtime.progress import Progress

GROUPS = "sys/fs/cgroup"
LAYOUTS = {
    "a container": {
        "proc/self/cgroup": "0::/\n",
        f"{GROUPS}/cpu.max": "250000 100000\n",
        f"{GROUPS}/memory.max": "9000\n",
        f"{GROUPS}/memory.stat": "anon 1500\nfile 5000\nshmem 500\nshmem_thp 0\n",
    },
    "a step of a batch job": {
        "proc/self/cgroup": "0::/job/step\n",
        f"{GROUPS}/job/step/cpu.max": "max 100000\n",
        f"{GROUPS}/job/step/memory.max": "max\n",
        f"{GROUPS}/job/cpu.max": "300000 100000\n",
        f"{GROUPS}/job/memory.max": "7000\n",
    },
    "version 1": {
        "proc/self/cgroup": "4:memory:/job\n2:cpu,cpuacct:/not/mounted/here\n",
        f"{GROUPS}/cpu/cpu.cfs_quota_us": "150000\n",
        f"{GROUPS}/cpu/cpu.cfs_period_us": "50000\n",
        f"{GROUPS}/memory/job/memory.limit_in_bytes": "8000\n",
        f"{GROUPS}/memory/job/memory.stat": "rss 5\nshmem 7\ntotal_rss 700\ntotal_shmem 300\n",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_limits_of_a_control_group_hold(layout, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "ROOT", tmp_path)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda pid: range(64), raising=False)
    assert machine.usable_cores() == 64
    assert machine.available_bytes() > 1e8
    for name, text in LAYOUTS[layout].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    machine._quota_of_cores.cache_clear()
    assert (machine.usable_cores(), machine.available_bytes()) == (3, 7000)


def test_a_bar_that_tqdm_disables_stays_silent(monkeypatch, capsys):
    # This is what TQDM_DISABLE does, when tqdm is imported.
    monkeypatch.setattr(tqdm.auto, "tqdm", functools.partial(tqdm.auto.tqdm, disable=True))
    with Progress("Search", True) as bar:
        bar.show(0.5)
    assert capsys.readouterr().err == ""
