"""What /proc says of a process. Linux only."""

import os
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    seconds: float  # of CPU
    megabytes: float  # resident; what the processes share counts once for each


def _stat(pid: int) -> list[str]:
    """The fields of /proc/PID/stat from the state on, or none if the process has gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


def children_of(pid: int) -> list[int]:
    every = (int(path.name) for path in Path("/proc").glob("[0-9]*"))
    return [child for child in every if _stat(child)[1:2] == [str(pid)]]


def is_running(pid: int) -> bool:
    return _stat(pid)[:1] not in ([], ["Z"])


def usage(pid: int) -> Usage:
    """Of a process and its children together."""
    stats = [stat for stat in map(_stat, (pid, *children_of(pid))) if stat]
    ticks, pages = sum(int(field) for stat in stats for field in stat[11:15]), sum(int(stat[21]) for stat in stats)
    return Usage(ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
