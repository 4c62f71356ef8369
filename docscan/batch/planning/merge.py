"""Planning one output from all the inputs."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations

from docscan.batch.planning.inputs import Source, file_id_at
from docscan.batch.planning.stamp import Stamp
from docscan.batch.planning.target import Target
from docscan.batch.results import Result
from docscan.formats.base import Writer

FEW_INPUTS = 12  # so few that every choice of them can be tried


def plan_merge(found: Sequence[Source | Result], path: str, writer: type[Writer]) -> list[Target | Result]:
    sources = [item for item in found if isinstance(item, Source)]
    others = [item for item in found if isinstance(item, Result)]
    if culprit := next((item.input for item in others if item.status == "failed"), None):
        return [*others, *(not_merged(source, culprit) for source in sources)]
    return [*others, *([Target(path, tuple(sources), writer)] if sources else [])]


def without_earlier_results(
    found: Sequence[Source | Result], path: str, writer: type[Writer]
) -> list[Source | Result]:
    """A merged file and its backups may lie among its inputs. If it was not made from them, it is one."""
    backup = re.compile(re.escape(os.path.realpath(path)) + r"\.~\d+~")
    found = [item for item in found if isinstance(item, Result) or not backup.fullmatch(item.path)]
    stamp = Stamp.parse(writer.read_stamp(path)) if os.path.isfile(path) else None
    own = file_id_at(path)
    others = [item for item in found if isinstance(item, Result) or item.id != own]
    return (
        others if stamp and made_from([item for item in others if isinstance(item, Source)], stamp) else found
    )


def made_from(sources: Sequence[Source], stamp: Stamp) -> Sequence[Source]:
    """Those that an output was made from, if they are all still there. A stamp has only a hash of them."""
    if Stamp.of(sources, "").path == stamp.path:
        return sources
    parts = (part for part in _earlier_parts(sources, stamp.size) if part)
    return next((part for part in parts if Stamp.of(part, "").path == stamp.path), ())


def _earlier_parts(sources: Sequence[Source], size: int) -> Iterator[Sequence[Source]]:
    """Likely choices of so many bytes: all but the newest files, or all but some that lie together."""
    if len(sources) <= FEW_INPUTS:  # then even one that has changed its size is found
        yield from (part for count in range(len(sources)) for part in combinations(sources, count))
        return
    for time in (lambda source: source.placed_ns), (lambda source: source.modified_ns):
        oldest = sorted(sources, key=time)
        if size in (totals := list(accumulate(source.size for source in oldest))):
            kept = set(oldest[: totals.index(size) + 1])
            yield [source for source in sources if source in kept]
    totals = [0, *accumulate(source.size for source in sources)]
    ends = {total: end for end, total in enumerate(totals)}
    for start, total in enumerate(totals):
        if (end := ends.get(total + totals[-1] - size, 0)) > start:
            yield [*sources[:start], *sources[end:]]


def not_merged(source: Source, culprit: str) -> Result:
    return Result(source.name, "skipped", message=f"not merged, because {culprit} failed")
