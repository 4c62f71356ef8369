"""Planning one output from all the inputs."""

import os
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations

from docscan.batch.planning.inputs import BACKUP, Source, file_id_at
from docscan.batch.planning.stamp import Stamp
from docscan.batch.planning.target import Target
from docscan.batch.results import Result
from docscan.formats.registry import OUTPUT_SUFFIXES, suffix_of, writer_for

FEW_INPUTS = 12  # up to this many inputs, every subset is tried


def plan_merge(found: Sequence[Source | Result], path: str, blank: Target) -> list[Target | Result]:
    sources = [item for item in found if isinstance(item, Source)]
    others = [item for item in found if isinstance(item, Result)]
    if culprit := next((item.input for item in others if item.status == "failed"), None):
        return [*others, *(not_merged(source, culprit) for source in sources)]
    return [*others, *([blank._replace(path=path, sources=tuple(sources))] if sources else [])]


def without_earlier_results(found: Sequence[Source | Result], path: str) -> list[Source | Result]:
    """Leave out earlier merges of these inputs, and their backups. A merge of other files stays an input."""
    own, real = file_id_at(path), os.path.realpath(path)
    found = [
        item
        for item in found
        if isinstance(item, Result) or BACKUP.sub("", item.path) != real or item.id == own
    ]
    merges = {
        item: stamp
        for item in found
        if isinstance(item, Source) and (item.in_folder or item.id == own) and (stamp := stamp_at(item.path))
        if stamp.is_of_several or item.id == own
    }
    scans = [item for item in found if isinstance(item, Source) and item not in merges]
    earlier = {item for item, stamp in merges.items() if made_from(scans, stamp)}
    return [item for item in found if isinstance(item, Result) or item not in earlier]


def stamp_at(path: str) -> Stamp | None:
    """The stamp of a file in any format that docscan writes."""
    format = OUTPUT_SUFFIXES.get(suffix_of(path))
    return format and Stamp.parse(writer_for(format.name).read_stamp(path))


def made_from(sources: Sequence[Source], stamp: Stamp) -> Sequence[Source]:
    """Return the sources that a stamp's hash of paths stands for, or none unless all are still there."""
    if Stamp.of(sources, "").path == stamp.path:
        return sources
    parts = (part for part in _earlier_parts(sources, stamp.size) if part)
    return next((part for part in parts if Stamp.of(part, "").path == stamp.path), ())


def _earlier_parts(sources: Sequence[Source], size: int) -> Iterator[Sequence[Source]]:
    """Yield likely subsets of `size` bytes: all but the newest files, or all but a consecutive run."""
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
