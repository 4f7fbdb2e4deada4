"""Files and folders to recordings."""

import re
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import Advance, log, progress
from motegen.recordings.copies import find_copies, without_copies
from motegen.recordings.findings import quoted, report
from motegen.recordings.memory import InMemory
from motegen.recordings.options import ReadOptions
from motegen.recordings.recording import Recording, label_key
from motegen.recordings.resampling import stretches
from motegen.recordings.sessions.discovery import Found, choose_rates, discover
from motegen.recordings.sessions.reading import SessionReader

Inputs = Sequence[Path | InMemory]


def read_recordings(data: Inputs, options: ReadOptions | None = None) -> list[Recording]:
    """Every gap-free stretch of the files and folders, each at its file's own rate."""
    return _recordings(discover(data, options or ReadOptions()))


def read_distinct(data: Inputs, options: ReadOptions | None = None) -> list[Recording]:
    """For training and scoring: `read_recordings` without the samples that are copies of others."""
    recordings = read_recordings(data, options)
    return without_copies(recordings, find_copies(recordings))


def read_with_background(data: Inputs, background: Inputs, options: ReadOptions) -> list[list[Recording]]:
    """The recordings of both. A track, a description and a correction of the rate are for `data` only."""
    main = discover(data, options)
    other = discover(background, replace(options, track=None, description=None))
    choose_rates([*main.sessions, *other.sessions], options)
    for session in other.sessions:
        session.rate_hz = None if options.rate_hz else session.rate_hz
    return [_recordings(main), _recordings(other)]


def _recordings(found: Found) -> list[Recording]:
    parts = [part for reader, advance in read_sessions(found) for part in stretches(reader.chunks(advance))]
    return with_common_spellings(parts)


def stream_recording(
    path: Path | InMemory, options: ReadOptions | None = None
) -> Iterator[Iterator[Recording]]:
    """For each gap-free stretch of one recording, its consecutive chunks.

    A chunk's labels keep their numbers in the chunks after it, which may know more names.
    """
    found = discover([path], options or ReadOptions())
    if len(found.sessions) > 1:
        raise InputError(
            f"{path} holds {len(found.sessions)} recordings; give one, such as {found.sessions[0].name}"
        )
    for reader, advance in read_sessions(found):
        for _, chunks in groupby(reader.chunks(advance), itemgetter(0)):
            yield (chunk for _, chunk in chunks)


def read_sessions(found: Found) -> Generator[tuple[SessionReader, Advance]]:
    """A reader for each session, under one progress bar. Notes and warnings are logged at the end."""
    title = found.sessions[0].name if len(found.sessions) == 1 else f"{len(found.sessions)} recordings"
    try:
        with progress(f"reading {title}", sum(session.size for session in found.sessions)) as advance:
            for session in found.sessions:
                yield SessionReader(session, found.archives), advance
    finally:
        report(found.findings, found.archives.shown)


def common_spellings(samples: Counter[str]) -> dict[str, str]:
    """For each label, the spelling that most samples have."""
    chosen: dict[str, str] = {}
    for name, _ in samples.most_common():
        if (first := chosen.setdefault(label_key(name), name)) != name:
            log.info("%s and %s are one label", quoted(first), quoted(name))
    bare: dict[str, str] = {}
    for key, name in chosen.items():
        letters = re.sub(r"[\s_.,!*-]+", "", key) if key[0].isalpha() else key
        if (first := bare.setdefault(letters, name)) != name:
            remedy = "`labels` in motegen.toml can merge them"
            log.warning("%s and %s are two labels; %s", quoted(first), quoted(name), remedy)
    return {name: chosen[label_key(name)] for name in samples}


def samples_by_label(recording: Recording) -> Counter[str]:
    counts = np.bincount(recording.labels + 1, minlength=len(recording.label_names) + 1)
    return Counter(dict(zip(recording.label_names, counts[1:].tolist(), strict=True)))


def with_common_spellings(recordings: list[Recording]) -> list[Recording]:
    samples: Counter[str] = Counter()
    for recording in recordings:
        samples.update(samples_by_label(recording))
    spelled = common_spellings(samples)
    return [replace(r, label_names=tuple(spelled[name] for name in r.label_names)) for r in recordings]
