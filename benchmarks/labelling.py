"""How much work it takes to label a subject in the editor, with and without its suggestions.

    python -m benchmarks.labelling data/waist

A scripted user gets each subject's recordings without labels, and knows the published ones. It marks the
first span of each activity, presses Suggest and answers the queue. It gives a suggestion the activity that
fills most of it, and rejects one that is mostly something else. Where a suggestion reaches more than two
seconds into another activity, it first drags the edges in. Each drag and each key is one action.

Where the user double-clicks in place of dragging, it does so in the middle of the span, which is one action.
It then drags each edge of the selected bout that is more than two seconds off, and presses the label's key.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from operator import itemgetter
from pathlib import Path

import numpy as np

from motegen import api
from motegen.api import LabelSpan, Suggestion
from motegen.cli.terminal import print_table
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import UNLABELLED, Recording
from motegen.recordings.tidy import write_tidy

ACTIVITIES = "walk,stairs_up,stairs_down,sit,stand,lie"
ACTIONS = (15, 20, 25, 30, 40, 50, 60)
TOLERATED_S = 2.0
GOAL = 0.95


@dataclass(frozen=True)
class Step:
    """The state after an answer. The shares are of the time that the published labels cover."""

    actions: int
    drags: int
    right: float
    wrong: float
    beyond: float
    """Labelled, though the published labels say nothing there."""


class User:
    def __init__(self, recordings: Sequence[Recording], activities: Sequence[str], folder: Path) -> None:
        self.truths = [list(_spans(recording, activities)) for recording in recordings]
        for number, recording in enumerate(recordings):
            bare = replace(recording, label_names=(), labels=np.full(len(recording), UNLABELLED, np.int16))
            with (folder / f"{number:03}.csv").open("w", newline="") as stream:
                write_tidy(stream, [bare])
        self.editor, self.steps = api.label(folder), [Step(0, 0, 0, 0, 0)]
        self.suggest_s: list[float] = []
        self._label = ""

    def drag(self, recording: int, span: LabelSpan) -> None:
        """A drag, and a key if the label is not that of the last drag."""
        self.editor.change(recording, add=[span])
        self._count(keys=int(span.label != self._label), drags=1)
        self._label = span.label

    def double_click(self, recording: int, span: LabelSpan) -> None:
        bout = self.editor.bout_at(recording, (span.start_s + span.end_s) / 2)
        start_s, end_s = (
            offered if abs(offered - true) <= TOLERATED_S else true
            for offered, true in ((bout.start_s, span.start_s), (bout.end_s, span.end_s))
        )
        self.editor.change(recording, add=[LabelSpan(start_s, end_s, span.label)])
        self._count(keys=2, drags=(start_s != bout.start_s) + (end_s != bout.end_s))

    def mark_all(self, mark: "Marking") -> None:
        for recording, truth in enumerate(self.truths):
            for span in truth:
                mark(self, recording, span)

    def answer_queue(self, mark: "Marking", pick: Callable[[list[Suggestion]], Suggestion]) -> None:
        for recording, truth in enumerate(self.truths):
            for span in truth:
                if span.label not in self.editor.labels:
                    mark(self, recording, span)
        self._count(keys=1)  # Suggest
        while self.steps[-1].actions < 5 * sum(map(len, self.truths)):
            started = time.process_time()
            queue = self.editor.suggest()  # the page does this by itself after each answer
            self.suggest_s.append(time.process_time() - started)
            if not queue or (self.steps[-1].actions >= ACTIONS[-1] and self.steps[-1].right >= GOAL):
                return
            self._answer(pick(queue))

    def _answer(self, suggestion: Suggestion) -> None:
        offered = suggestion.span
        inside = [part for span in self.truths[suggestion.recording] if (part := _within(span, offered))]
        seconds: dict[str, float] = defaultdict(float)
        for part in inside:
            seconds[part.label] += _length(part)
        if sum(seconds.values()) < min(TOLERATED_S, _length(offered) / 2):
            answer = replace(offered, label="")
        else:
            best = max(inside, key=lambda part: (seconds[part.label], _length(part)))
            rivals = [part for part in inside if part.label != best.label and _length(part) > TOLERATED_S]
            start_s = best.start_s if any(r.start_s < best.start_s for r in rivals) else offered.start_s
            end_s = best.end_s if any(r.start_s > best.start_s for r in rivals) else offered.end_s
            answer = LabelSpan(start_s, end_s, best.label)
        self.editor.change(suggestion.recording, add=[answer])
        self._count(keys=1, drags=(answer.start_s != offered.start_s) + (answer.end_s != offered.end_s))

    def _count(self, keys: int, drags: int = 0) -> None:
        right = wrong = labelled = 0.0
        for recording, truth in enumerate(self.truths):
            for span in (span for span in self.editor.spans(recording) if span.label):
                parts = [part for true in truth if (part := _within(true, span))]
                right += sum(_length(part) for part in parts if part.label == span.label)
                wrong += sum(_length(part) for part in parts if part.label != span.label)
                labelled += _length(span)
        total, last = sum(_length(span) for truth in self.truths for span in truth), self.steps[-1]
        shares = (seconds / total for seconds in (right, wrong, labelled - right - wrong))
        self.steps.append(Step(last.actions + keys + drags, last.drags + drags, *shares))

    def after(self, actions: int) -> Step:
        return [step for step in self.steps if step.actions <= actions][-1]

    def at_goal(self) -> Step:
        return next((step for step in self.steps if step.right >= GOAL), self.steps[-1])


Marking = Callable[[User, int, LabelSpan], None]


def _spans(recording: Recording, activities: Sequence[str]) -> Iterator[LabelSpan]:
    edges = [0, *(np.flatnonzero(np.diff(recording.labels)) + 1).tolist(), len(recording)]
    for first, stop in pairwise(edges):
        if (label := (*recording.label_names, "")[recording.labels[first]]) in activities:
            start_s, end_s = (recording.start_s + edge / recording.rate_hz for edge in (first, stop))
            yield LabelSpan(start_s, end_s, label)


def _length(span: LabelSpan) -> float:
    return span.end_s - span.start_s


def _within(span: LabelSpan, limits: LabelSpan) -> LabelSpan | None:
    part = replace(span, start_s=max(span.start_s, limits.start_s), end_s=min(span.end_s, limits.end_s))
    return part if _length(part) > 0 else None


WAYS: dict[str, Callable[[User], None]] = {
    "queue, most useful first": lambda user: user.answer_queue(User.drag, itemgetter(0)),
    "queue, in order of time": lambda user: user.answer_queue(
        User.drag, lambda queue: min(queue, key=lambda suggestion: (suggestion.recording, suggestion.start_s))
    ),
    "marking every span": lambda user: user.mark_all(User.drag),
    "double-clicks, then the queue": lambda user: user.answer_queue(User.double_click, itemgetter(0)),
    "double-clicking every span": lambda user: user.mark_all(User.double_click),
}


def play(way: str, recordings: Sequence[Recording], activities: Sequence[str]) -> User:
    with tempfile.TemporaryDirectory() as folder:
        WAYS[way](user := User(recordings, activities, Path(folder)))
    return user


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="a folder with a folder for each subject")
    parser.add_argument("--activities", default=ACTIVITIES)
    parser.add_argument("--subjects", help="such as s01,s02; by default all")
    parser.add_argument("--together", type=int, default=1, help="how many subjects to label in one sitting")
    arguments = parser.parse_args()
    names = arguments.subjects.split(",") if arguments.subjects else None
    folders = [path for path in sorted(arguments.data.iterdir()) if path.name in (names or [path.name])]
    subjects = [read_recordings([folder]) for folder in folders if folder.is_dir()]
    size = arguments.together
    subjects = [list(chain(*subjects[first : first + size])) for first in range(0, len(subjects), size)]
    played = {
        way: [play(way, subject, arguments.activities.split(",")) for subject in subjects] for way in WAYS
    }
    print(f"Share of the time labelled rightly after so many actions; the mean of {len(subjects)} sittings")
    print_table(
        ("", *map(str, ACTIONS)),
        (
            (way, *(f"{np.mean([user.after(actions).right for user in users]):.0%}" for actions in ACTIONS))
            for way, users in played.items()
        ),
    )
    print(f"\nAt {GOAL:.0%}, or at the end where it does not reach it")
    rows = []
    for way, users in played.items():
        steps = [user.at_goal() for user in users]
        actions, drags, _, wrong, beyond = np.mean([list(vars(step).values()) for step in steps], axis=0)
        reached = f"{sum(step.right >= GOAL for step in steps)} of {len(steps)}"
        rows.append((way, reached, f"{actions:.1f}", f"{drags:.1f}", f"{wrong:.1%}", f"{beyond:.1%}"))
    print_table(("", "reached", "actions", "drags", "wrong", "beyond the truth"), rows)
    seconds = [seconds for users in played.values() for user in users for seconds in user.suggest_s]
    print(f"\nSuggest takes {np.median(seconds):.2f} s of processor time (median)")


if __name__ == "__main__":
    main()
