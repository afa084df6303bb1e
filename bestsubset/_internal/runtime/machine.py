"""The cores and the memory that this process may use, which in a container or a batch job are not the machine's."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _quota_of_cores(ROOT))


@cache
def _quota_of_cores(root: Path) -> int:
    """Read once, since that takes as long as a small search."""
    cores = sys.maxsize
    for group in _control_groups(root, "cpu"):
        # So many microseconds of work in each period. Without a limit the first reads "max", or -1.
        words = (_text(group / "cpu.max") or _text(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")).split()
        if len(words) == 2 and all(map(str.isdecimal, words)) and int(words[1]):
            cores = min(cores, max(1, math.ceil(int(words[0]) / int(words[1]))))
    return cores


def available_bytes() -> float:
    """What can still be allocated, under the tightest limit that the system tells of."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(most - 1024 * _field("VmSize", _text(ROOT / "proc/self/status")))
    meminfo = _text(ROOT / "proc/meminfo")
    if free := _field("MemAvailable", meminfo):
        limits.append(1024 * (free + _field("SwapFree", meminfo)))
    for group in _control_groups(ROOT, "memory"):
        limit = (_text(group / "memory.max") or _text(group / "memory.limit_in_bytes")).strip()
        if limit.isdecimal():
            # The system gives back the room of cached files, but not that of shared memory and files kept in memory.
            stat = _text(group / "memory.stat")
            shared = _field("total_shmem", stat) or _field("shmem", stat)
            limits.append(int(limit) - _field("(?:anon|total_rss)", stat) - shared)
    return max(0, min(limits))


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control group and of those around it, in versions 2 and 1."""
    paths = {"": "/", controller: "/"}
    for controllers, path in re.findall(r"^\d+:([^:]*):(/.*)$", _text(root / "proc/self/cgroup"), re.MULTILINE):
        paths.update(dict.fromkeys(paths.keys() & controllers.split(","), path))
    for mount, path in paths.items():
        own = PurePosixPath(path.lstrip("/"))
        yield from (root / "sys/fs/cgroup" / mount / each for each in (own, *own.parents))


def _text(*paths: Path) -> str:
    try:
        return " ".join(path.read_text() for path in paths)
    except (OSError, ValueError):
        return ""


def _field(name: str, text: str) -> int:
    found = re.search(rf"^{name}:?\s+(\d+)", text, re.MULTILINE)
    return int(found[1]) if found else 0
