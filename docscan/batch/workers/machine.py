"""How many cores and how much memory this process may use, also inside a container."""

import math
import os
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(math.ceil(quota / period) for quota, period in _cgroup_limits("cpu.max"))])


def usable_bytes() -> int:
    free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, IndexError):
        free = 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    return min([free, *(limit for (limit,) in _cgroup_limits("memory.max"))])


def _cgroup_limits(name: str) -> list[list[int]]:
    """The numbers in that file of our control group and of each above it. `max` means no limit."""
    limits = []
    with suppress(OSError, IndexError):
        own = Path(Path("/proc/self/cgroup").read_text().split("0::/")[1].strip())
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):
                limits.append([int(word) for word in (CGROUPS / group / name).read_text().split()])
    return limits
