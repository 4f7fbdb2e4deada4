"""Teaching a running node, and reading back what it has learned."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from motegen.api._arguments import Data, ModelLike, PathLike, check_seconds, model_of, paths_of
from motegen.base.errors import CheckError, InputError
from motegen.base.feedback import log, progress
from motegen.base.files import check_writable
from motegen.base.guard import guarded
from motegen.base.runs import find_runs
from motegen.device.link.enrolment import Store, read_store
from motegen.device.link.messages import Feature, LinkError
from motegen.device.link.outputs import label_names
from motegen.device.link.parity import require_model
from motegen.device.link.ports import named_port
from motegen.device.link.session import Link, connect
from motegen.device.live import teaching
from motegen.device.live.activity import require_classifier
from motegen.device.live.reports import resume_live
from motegen.model.enrolment import enrolled_record, samples_needed, with_enrolled
from motegen.model.enrolment_store import NAME_BYTES
from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.model.storage import save_model
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import label_key
from motegen.trainer.data.dataset import make_clip

_USUAL_S = 20.0
_MAX_EVERY = 255


@dataclass(frozen=True)
class EnrolledActivity:
    label: str
    number: int
    """What `har_step` returns for it."""
    new: bool
    """False if the model already knew the activity, and this is how one subject does it."""


@dataclass(frozen=True)
class Enrolled:
    """The contents of a node's enrolment store."""

    board: str
    model_hash: str
    store_hash: str
    slots: int
    enrolled: tuple[EnrolledActivity, ...]
    output: Path | None


@guarded()
def enrol(
    port: str | None = None,
    model: ModelLike | None = None,
    *,
    label: str | None = None,
    seconds: float | None = None,
    data: Data | None = None,
    forget: Sequence[str] = (),
    forget_all: bool = False,
    output: PathLike | None = None,
    baud: int | None = None,
    reading: ReadOptions | None = None,
) -> Enrolled:
    """Teach a running node an activity, and list what its enrolment store then holds.

    Args:
        port: The node's serial port.
        model: The model that the node runs, or its file. `data` and `output` need it.
        label: The activity to learn. It can be a new name, or one of the model's activities as this subject
            does it. It replaces an earlier enrolment of that name.
        seconds: About how long the subject does the activity, by default 20.
        data: Recordings to learn from in place of the sensor: the longest stretch of `label`, or of a
            recording without labels. The result is checked against the reference.
        forget: Enrolments to remove first, by name.
        forget_all: Remove every enrolment first.
        output: A model file to write, which holds the enrolments too.
        baud: The node's baud rate, if it is not the usual one.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    _check_request(label, seconds, data, needs_model=model is None and (data, output) != (None, None))
    if output is not None:
        check_writable(Path(output), "model")
    base = None if model is None else model_of(model)
    label = label and label.strip()
    samples = _longest_stretch(base, data, label, reading) if base and label and data is not None else None
    with connect(named_port(port), baud) as link:
        require_classifier(link)
        base = base and require_model(link, base)
        store, names = read_store(link), base.labels if base else label_names(link)
        listed = _listed(store, names)
        unwanted = [entry for entry in listed if forget_all] + [_find(listed, name) for name in _list(forget)]
        kept = [entry for entry in listed if entry not in unwanted]
        enrolment = _plan(link, store, kept, names, label, seconds, base, samples) if label else None
        for number in [0] if forget_all else {entry.number for entry in unwanted}:
            teaching.forget(link, number)
        if enrolment:
            _teach(link, store, enrolment)
        store = read_store(link) if enrolment or unwanted else store
        resume_live(link)
    if base and enrolment and enrolment.samples is not None:
        expected = enrolled_record(base, enrolment.samples, enrolment.number, enrolment.every, enrolment.name)
        if expected not in store.records:
            raise CheckError("mismatch: the instances that the node stored differ from the reference")
    if base and output is not None:
        save_model(with_enrolled(base, store.records), Path(output))
    return Enrolled(
        board=link.greeting.board,
        model_hash=f"{link.greeting.model_hash:08x}",
        store_hash=f"{store.hash:08x}",
        slots=store.layout.slots,
        enrolled=_listed(store, names),
        output=None if output is None else Path(output),
    )


@dataclass(frozen=True, eq=False)
class _Enrolment:
    label: str
    number: int
    name: str
    """The name to store. It is empty for a label that the model already has."""
    every: int
    """The node keeps one window in this many."""
    samples: Samples | None


def _check_request(label: str | None, seconds: float | None, data: Data | None, *, needs_model: bool) -> None:
    if label is not None and not (label.strip() and label.isprintable()):
        raise InputError(f"--label must be a name of printable characters, not {label!r}")
    if label is None and (seconds, data) != (None, None):
        raise InputError("--seconds and --data are for an enrolment; name its activity with --label")
    check_seconds(seconds)
    if needs_model:
        raise InputError("--data and --output need the MODEL that the node runs")


def _list(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _listed(store: Store, names: Sequence[str]) -> tuple[EnrolledActivity, ...]:
    return tuple(
        EnrolledActivity(name, record.label, record.label > store.label_count)
        for record in store.records
        for name in [names[record.label - 1] if record.label <= len(names) else record.title]
    )


def _find(listed: Sequence[EnrolledActivity], name: str) -> EnrolledActivity:
    for entry in listed:
        if label_key(entry.label) == label_key(name):
            return entry
    raise InputError(
        f"{name!r} is not enrolled; the node holds {', '.join(e.label for e in listed) or 'none'}"
    )


def _plan(
    link: Link,
    store: Store,
    kept: Sequence[EnrolledActivity],
    names: Sequence[str],
    label: str,
    seconds: float | None,
    model: Model | None,
    samples: Samples | None,
) -> _Enrolment:
    """Check that the enrolment is possible, before any earlier one is removed, and work out its settings."""
    numbers = {label_key(name): number for number, name in enumerate(names, 1)}
    numbers |= {label_key(entry.label): entry.number for entry in kept}
    number, used = numbers.get(label_key(label)), {entry.number for entry in kept}
    if len(used - {number}) >= store.layout.slots:
        raise InputError(
            f"the node's store is full: it holds {', '.join(entry.label for entry in kept)}. Make room with "
            "--forget NAME, or train with a higher --enrol"
        )
    number = number or min(set(range(store.label_count + 1, 256)) - used)
    name = label if number > store.label_count else ""
    if len(name.encode()) > NAME_BYTES:
        raise InputError(f"the node keeps {NAME_BYTES} bytes of a name, and {label!r} is longer")
    rate_hz, cycle = link.greeting.rate_hz, store.hop * store.layout.instances
    every = min(_MAX_EVERY, max(1, round((seconds or _USUAL_S) * rate_hz / cycle)))
    if model is None or samples is None:
        if Feature.SENSOR not in link.greeting.features:
            raise InputError(f"the node on {link.port.name} has no sensor driver; give MODEL and --data")
        return _Enrolment(label, number, name, every, None)
    if len(samples) < (least := samples_needed(model, 1)):
        raise InputError(
            f"an enrolment takes {least / rate_hz:.1f} s without a gap, and --data has "
            f"{len(samples) / rate_hz:.1f} s of {label!r}"
        )
    every = min(every if seconds else _MAX_EVERY, 1 + (len(samples) - least) // cycle)
    return _Enrolment(label, number, name, every, samples[: samples_needed(model, every)])


def _longest_stretch(model: Model, data: Data, label: str, reading: ReadOptions | None) -> Samples:
    longest = np.zeros((0, len(model.input.channels)), np.int16)
    for recording in read_recordings(paths_of(data), reading):
        clip = make_clip(recording, model.input, {label: 1}, model.used_channels)
        wanted = (clip.truth == 1) | (not recording.label_names)
        for start, stop in zip(*find_runs(wanted), strict=True):
            longest = max(longest, clip.samples[start:stop], key=len)
    if not len(longest):
        raise InputError(f"--data has labels, and none of them is {label!r}")
    return longest


def _teach(link: Link, store: Store, enrolment: _Enrolment) -> None:
    count = store.layout.instances
    try:
        if enrolment.samples is None:
            duration_s = count * enrolment.every * store.hop / link.greeting.rate_hz
            log.info("keep doing %r for %.0f s", enrolment.label, duration_s)
            with progress("enrolling", count) as advance:
                teaching.take_live(link, enrolment.number, enrolment.every, advance)
        else:
            with progress("enrolling"):
                teaching.take_replayed(link, enrolment.number, enrolment.every, enrolment.samples)
        teaching.commit(link, enrolment.name)
    except LinkError as error:
        raise LinkError(
            f"{error}. The node has this enrolment whole or not at all: `motegen enrol --port "
            f"{link.port.name}` lists what it holds"
        ) from error
