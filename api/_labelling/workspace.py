"""A set of recordings that is open for labelling."""

import math
import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from motegen.api._arguments import Data, paths_of
from motegen.api._deployables import DeployableLike, deployable_of
from motegen.api._labelling import suggesting
from motegen.api._labelling.sheet import Change, ChangedError, Sheet
from motegen.api._labelling.spans import uncovered
from motegen.api._labelling.suggesting import QuickModel, Suggestion
from motegen.api._prediction import model_to_run
from motegen.base.errors import InputError
from motegen.model.model import Model
from motegen.recordings.labels.edits import MAX_LABELS, LabelSpan
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_sessions
from motegen.recordings.recording import Recording, label_key
from motegen.recordings.sessions.discovery import Found, discover

_LONGEST_NAME = 100


@dataclass(frozen=True)
class LabelledRecording:
    name: str
    subject: str | None
    start_s: float
    end_s: float
    seconds: float
    """The length, not counting gaps in the samples."""
    labelled_s: float
    track: Path
    """The file that its edits are saved in."""
    read_at: float
    """When its samples were read, as a Unix time. They are read again if the file changes."""


def label(
    data: Data,
    *,
    model: DeployableLike | None = None,
    member: str | None = None,
    reading: ReadOptions | None = None,
) -> "Labelling":
    """Open recordings for labelling. `motegen label` shows the result as a page.

    Args:
        data: A file or a folder of recordings, or a list of them.
        model: A `Model`, a `Bundle` or its file, to make the suggestions in place of the quick model.
        member: The member of a bundle that makes them. By default its first activity model.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    given = paths_of(data)
    if len(paths := [path for path in given if isinstance(path, Path)]) < len(given):
        raise InputError("labels are saved beside a file; write data in memory to one first, with `convert`")
    if model is None and member is not None:
        raise InputError("--member chooses a member of a bundle; give the bundle with --model")
    chosen = None if model is None else model_to_run(deployable_of(model), member, events=False)
    return Labelling(paths, chosen, reading or ReadOptions())


class Labelling:
    """Recordings, numbered from 0, and their labels. Each change is on disk when its method returns.

    Threads may share it. `suggest` and `audit` do not hold up the other methods.
    """

    def __init__(self, paths: Sequence[Path], model: Model | None, reading: ReadOptions) -> None:
        self._paths, self._model, self._reading = paths, model, reading
        self._lock, self._sheets = threading.RLock(), _read(discover(paths, reading))
        self._quick_model = QuickModel(sum(sheet.seconds for sheet in self._sheets))
        self._labels: dict[str, str] = {}
        self._doubts: list[Suggestion] = []
        self._dismissed: list[Suggestion] = []
        self._suggestions = [
            suggestion
            for number, sheet in enumerate(self._sheets)
            for suggestion in suggesting.from_spans(number, sheet.predicted)
        ]
        if model:
            self._suggestions = suggesting.from_model(model, self._sheets)
        # In order of first use, so that a label added in one sitting seldom moves the keys in the next.
        used = [span.label for sheet in self._sheets for span in sheet.spans]
        for name in dict.fromkeys(
            [*(model.labels if model else ()), *used, *(s.label for s in self._suggestions)]
        ):
            self._known(name)

    def __len__(self) -> int:
        return len(self._sheets)

    @property
    def has_model(self) -> bool:
        return self._model is not None

    @property
    def labels(self) -> list[str]:
        """The names of the labels. New ones come last, so that each keeps its key in the editor."""
        with self._lock:
            return list(self._labels.values())

    def recordings(self) -> list[LabelledRecording]:
        """A summary of each recording. Unlike `recording`, this does not look for changes on disk."""
        return [_summary(sheet) for sheet in self._sheets]

    def recording(self, number: int) -> LabelledRecording:
        return _summary(self._current(number))

    def spans(self, number: int) -> list[LabelSpan]:
        """The recording's labels as they now are on disk, in order of time."""
        with self._lock:
            spans = self._current(number).spans
            for name in {span.label: None for span in spans}:
                self._known(name)
            return list(spans)

    def stretches(self, number: int) -> list[Recording]:
        """The recording's samples, as stretches without gaps."""
        return self._current(number).stretches

    def bout_at(self, number: int, time_s: float) -> LabelSpan:
        """The bout of steady motion around a time, as a span without a label. Nothing is saved.

        It ends where the posture or the amount of motion changes, or where a labelled span begins.
        """
        sheet = self._current(number)
        bout = self._quick_model.bout_at(sheet, time_s)
        others = [span for span in sheet.spans if span.label and not span.start_s <= time_s < span.end_s]
        parts = uncovered(bout, others)
        return next((part for part in parts if part.start_s <= time_s <= part.end_s), bout)

    def why_read_only(self, number: int) -> str | None:
        """The reason why the recording's labels cannot be saved, or None if they can."""
        return self._current(number).why_read_only()

    def change(
        self,
        number: int,
        *,
        remove: Sequence[LabelSpan] = (),
        add: Sequence[LabelSpan] = (),
        seen: Sequence[LabelSpan] | None = None,
    ) -> Change:
        """Clear the times of `remove`, then lay the spans of `add` over whatever is there.

        `seen` lists the spans that the caller believes to lie at those times. If others do, nothing is
        changed and ChangedError is raised.
        """
        with self._lock:
            sheet = self._current(number)
            remove = [_within(span, sheet) for span in remove]
            add = [replace(_within(span, sheet), label=self._spelled(span.label)) for span in add]
            removed, added = sheet.change(remove, add, seen)
            return Change(number, tuple(removed), tuple(added))

    def add_label(self, name: str) -> str:
        """Returns the name as it is spelled here. A label is saved once a span has it."""
        with self._lock:
            if not (name := self._spelled(name)):
                raise InputError("a label needs a name")
            return name

    def rename(self, old: str, new: str) -> list[Change]:
        """Rename a label in all recordings. If the new name is another label's, the two become one."""
        with self._lock:
            old_key, new = label_key(old), _checked(new, "label")
            if old_key not in self._labels or not new:
                raise InputError(
                    "a label needs a name" if old_key in self._labels else f"no label is {old!r}"
                )
            new = new if label_key(new) == old_key else self._labels.get(label_key(new), new)
            renamed = {
                number: [replace(s, label=new) for s in self.spans(number) if label_key(s.label) == old_key]
                for number in range(len(self))
            }
            for number in (number for number, spans in renamed.items() if spans):
                if problem := self.why_read_only(number):
                    raise InputError(f"nothing was renamed: {problem}")
            names = (new if key == old_key else name for key, name in self._labels.items())
            self._labels = {label_key(name): name for name in names}
            self._suggestions = [_renamed(suggestion, old_key, new) for suggestion in self._suggestions]
            self._doubts = [_renamed(doubt, old_key, new) for doubt in self._doubts]
            return [self.change(number, add=spans) for number, spans in renamed.items() if spans]

    def set_subject(self, number: int, subject: str | None) -> str | None:
        """Returns the subject that was set before. With None, its columns or its path give the subject."""
        with self._lock:
            sheet = self._current(number)
            before = sheet.edits.subject
            sheet.set_subject(_checked(subject or "", "subject") or None)
            return before

    def suggest(self) -> list[Suggestion]:
        """Train the quick model on the labels so far, unless a model was given. Returns the queue."""
        if self._model is None:
            self._suggestions = self._quick_model.suggest(self._all_current())
        return self.queue()

    def audit(self) -> list[Suggestion]:
        """Look for labels that seem wrong, as `inspect --audit` does. Returns the queue."""
        doubts = suggesting.from_audit(self._all_current())
        with self._lock:
            self._doubts = _without(doubts, self._dismissed)
        return self.queue()

    def queue(self) -> list[Suggestion]:
        """The suggestions and doubts that have not been answered, the most useful first."""
        with self._lock:
            waiting = [
                part
                for suggestion in (*self._suggestions, *self._doubts)
                for part in suggesting.still_open(suggestion, self._sheets[suggestion.recording])
            ]
        return sorted(waiting, key=lambda suggestion: -suggestion.usefulness)

    def dismiss(self, doubt: Suggestion) -> None:
        """Take a doubt out of the queue, because the label is right. Later audits leave it out too."""
        with self._lock:
            self._dismissed.append(doubt)
            self._doubts = _without(self._doubts, [doubt])

    def _all_current(self) -> list[Sheet]:
        return [self._current(number) for number in range(len(self))]

    def _current(self, number: int) -> Sheet:
        """The sheet, read again if its files have changed."""
        with self._lock:
            if not 0 <= number < len(self):
                raise InputError(f"there is no recording number {number}")
            if (sheet := self._sheets[number]).is_stale:
                found = discover(self._paths, self._reading)
                found.sessions = [session for session in found.sessions if session.name == sheet.name]
                if not found.sessions:
                    raise ChangedError(f"{sheet.name} has been moved or deleted; its saved labels are kept")
                before, sheet = sheet, _read(found)[0]
                self._sheets[number] = sheet
                if sheet.predicted != before.predicted and not self._model:
                    others = [other for other in self._suggestions if other.recording != number]
                    self._suggestions = others + suggesting.from_spans(number, sheet.predicted)
                    for span in sheet.predicted:
                        self._known(span.label)
            sheet.refresh()
            return sheet

    def _spelled(self, name: str) -> str:
        if label_key(name) not in self._labels and name.strip():
            name = _checked(name, "label")
            if len(self._labels) >= MAX_LABELS:
                raise InputError(f"the editor can hold at most {MAX_LABELS:,} labels")
        return self._known(name)

    def _known(self, name: str) -> str:
        return self._labels.setdefault(label_key(name), name) if label_key(name) else ""


def _read(found: Found) -> list[Sheet]:
    with closing(read_sessions(found)) as readers:
        return [Sheet(reader, advance, found.archives) for reader, advance in readers]


def _without(doubts: Sequence[Suggestion], dismissed: Sequence[Suggestion]) -> list[Suggestion]:
    return [
        doubt
        for doubt in doubts
        if not any(
            other.recording == doubt.recording and other.span.overlaps(doubt.span) for other in dismissed
        )
    ]


def _renamed(suggestion: Suggestion, old_key: str, new: str) -> Suggestion:
    if label_key(suggestion.doubted or "") == old_key:
        return replace(suggestion, doubted=new)
    return replace(suggestion, label=new) if label_key(suggestion.label) == old_key else suggestion


def _summary(sheet: Sheet) -> LabelledRecording:
    times_s = sheet.start_s, sheet.end_s, sheet.seconds, sheet.labelled_s
    return LabelledRecording(sheet.name, sheet.subject, *times_s, sheet.edits.path, sheet.read_at)


def _within(span: LabelSpan, sheet: Sheet) -> LabelSpan:
    start_s, end_s = round(max(span.start_s, sheet.start_s), 6), round(min(span.end_s, sheet.end_s), 6)
    if not (math.isfinite(span.start_s + span.end_s) and start_s < end_s):
        raise InputError(
            f"a span must end after it starts, and lie between {sheet.start_s:g} s and {sheet.end_s:g} s"
        )
    if span.count is not None and not 0 <= span.count < 1e9:
        raise InputError("a count must be a whole number from 0 to 999,999,999")
    return replace(span, start_s=start_s, end_s=end_s)


def _checked(name: str, what: str) -> str:
    name = " ".join(name.split())
    if len(name) > _LONGEST_NAME or any(char < " " or "\ud800" <= char <= "\udfff" for char in name):
        raise InputError(f"a {what} can have at most {_LONGEST_NAME} characters, and no control characters")
    return name
