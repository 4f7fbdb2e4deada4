"""Recordings that hold the same samples, which would let a test see what training saw."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.base.feedback import log
from motegen.base.runs import find_runs
from motegen.recordings.recording import UNLABELLED, Recording

_SPAN = 12  # samples in a fingerprint
_KEPT_ONE_IN = 4
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # the golden ratio, as in Fibonacci hashing
_ENOUGH_SHARE, _ENOUGH_S = 0.8, 10  # of the shorter recording; windows that overlap by half are no copies
_MOST_NAMED = 5


@dataclass(frozen=True)
class Copy:
    """Samples `start` to `stop` of recording `index` are also in recording `original`."""

    original: int
    index: int
    start: int
    stop: int


def find_copies(recordings: Sequence[Recording]) -> list[Copy]:
    """Find shared samples, whatever the names and lengths. The one with most labels is the original."""
    labelled = [np.count_nonzero(recording.labels != UNLABELLED) for recording in recordings]
    order = sorted(range(len(recordings)), key=lambda index: -labelled[index])
    streams = [(index, codes) for index in order for codes in _codes(recordings[index])]
    copies = {}
    for (first, second, shift), count in _matches([codes for _, codes in streams]).items():
        (original, ours), (index, theirs) = streams[first], streams[second]
        start, stop = max(0, -shift), min(len(theirs), len(ours) - shift)
        if original == index or count < 2:
            continue
        same = np.flatnonzero(theirs[start:stop] == ours[start + shift : stop + shift]) + start
        enough = min(_ENOUGH_SHARE * min(len(ours), len(theirs)), _ENOUGH_S * recordings[index].rate_hz)
        if len(same) >= max(enough, 2 * _SPAN):
            copies[original, index, shift] = Copy(original, index, int(same[0]), int(same[-1]) + 1)
    return sorted(copies.values(), key=lambda copy: (copy.index, copy.start))


def without_copies(recordings: Sequence[Recording], copies: Sequence[Copy]) -> list[Recording]:
    """The recordings with each sample only once. A warning names both files of each copy."""
    kept = {copy.index: np.ones(len(recordings[copy.index]), bool) for copy in copies}
    for copy in copies:
        kept[copy.index][copy.start : copy.stop] = False
    pairs = list(dict.fromkeys((recordings[c.index].source, recordings[c.original].source) for c in copies))
    for second, first in pairs[:_MOST_NAMED]:
        log.warning("%s holds the same samples as %s, so only that one is used", second, first)
    if len(pairs) > _MOST_NAMED:
        log.warning("likewise %d more; `motegen inspect --audit` lists them", len(pairs) - _MOST_NAMED)
    parts: list[Recording] = []
    for index, whole in enumerate(recordings):
        parts += map(whole.part, *find_runs(kept[index])) if index in kept else [whole]
    return parts


def copied_files(recordings: Sequence[Recording], copies: Sequence[Copy]) -> list[list[str]]:
    """Each group of files that share samples."""
    groups: dict[str, set[str]] = {}
    for copy in copies:
        names = (recordings[copy.original].source, recordings[copy.index].source)
        merged = set(names).union(*(groups.get(name, ()) for name in names))
        groups |= dict.fromkeys(merged, merged)
    return sorted(map(sorted, set(map(frozenset, groups.values()))))


def _codes(recording: Recording) -> Iterator[NDArray[np.uint64]]:
    """For each node, one number for each sample, from its three axes in whole mg."""
    for axes in recording.accelerations.values() if len(recording) > _SPAN else ():
        yield (np.rint(axes).astype(np.int64) @ np.array([1, 1 << 21, 1 << 42])).astype(np.uint64)


def _matches(streams: Sequence[NDArray[np.uint64]]) -> Counter[tuple[int, int, int]]:
    """How many fingerprints an earlier stream shares with a later one, for each shift between them."""
    found = [np.zeros((3, 0), np.int64)]
    for number, codes in enumerate(streams):
        prints = np.zeros(len(codes) - _SPAN + 1, np.uint64)
        for place in range(_SPAN):
            prints = (prints ^ prints >> np.uint64(29)) * _MIXER + codes[place:][: len(prints)]
        changes = np.cumsum(np.diff(codes, prepend=codes[0]) != 0)
        lively = changes[_SPAN - 1 :] - changes[: len(prints)] >= _SPAN // 3  # a stuck sensor is no copy
        # Choosing by content keeps the same fingerprints wherever a copy starts.
        places = np.flatnonzero(lively & ((prints >> np.uint64(50)) % np.uint64(_KEPT_ONE_IN) == 0))
        found.append(np.stack([prints[places].astype(np.int64), np.full(len(places), number), places]))
    keys, numbers, places = np.hstack(found)
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    first = firsts[groups]
    pairs = np.stack([numbers[first], numbers, places[first] - places])[:, numbers[first] != numbers]
    return Counter(zip(*pairs.tolist(), strict=True))
