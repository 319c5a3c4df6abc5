"""How much more memory this process may take, and what sets that limit."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


class Limit(NamedTuple):
    size: int
    place: str


def memory_limit() -> Limit:
    """The tightest limit, less this process's own use. Other programs may end, so do not count."""
    used = psutil.Process().memory_info()
    limits = [Limit(psutil.virtual_memory().total - used.rss, "this machine's memory")]
    if sys.platform == "linux":  # macOS does not enforce these limits, and Windows has none
        import resource

        for kind, taken, place in (
            (resource.RLIMIT_AS, used.vms, "the address-space limit (ulimit -v)"),
            (resource.RLIMIT_DATA, used.data, "the data limit (ulimit -d)"),
        ):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                limits.append(Limit(limit - taken, place))
        private = used.rss - used.shared  # a cgroup drops pages of files when it runs short
        place = "the memory limit of this job or container (cgroup)"
        limits += [Limit(limit - private, place) for limit in _cgroup_limits()]
    size, place = min(limits)
    return Limit(max(size, 0), place)


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's group and of all above it, in version 1 or 2."""
    try:
        lines = _MEMBERSHIP.read_text("utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers:
            root = _CGROUPS
            file = "memory.max"
        elif "memory" in controllers.split(","):
            root = _CGROUPS / controllers
            file = "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for level in (group, *group.parents):
            # A container hides the groups above its own, and "max" means no limit.
            with suppress(OSError, ValueError):
                yield int((root / level / file).read_bytes())
