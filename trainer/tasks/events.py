"""The task of reporting each gesture, fall or other short event once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from motegen.base.durations import duration_text
from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.model.model import Model
from motegen.model.stages.events.peaks import Peaks
from motegen.recordings.recording import Quantity, Recording
from motegen.trainer.data.background import with_lone_node_as
from motegen.trainer.data.dataset import OTHER, Clip, Dataset, dataset_for
from motegen.trainer.data.event_shapes import directed_labels
from motegen.trainer.data.event_streams import as_streams, event_labels
from motegen.trainer.data.preparation import labelled_for, prepare
from motegen.trainer.evaluation.cautions import warn_of_missed
from motegen.trainer.evaluation.events import (
    BY_BOUNDS,
    BY_MIDDLE,
    EventScores,
    Rule,
    labels_from_peaks,
    measures_false_alarms,
    rate_texts,
    reported_by,
    score_events,
)
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.evaluation.scores import Outcome, Scores, run_model, score
from motegen.trainer.options import TrainOptions
from motegen.trainer.tasks.seen import Seen, Totals
from motegen.trainer.tasks.summary import Chart, Confusion, Headline, LabelRow, LabelTable, Summary
from motegen.trainer.tasks.task import Task

_MOST_CAUSES = 12


class Movements(Task):
    """Events whose start and end are both reported, as `--method movements` does."""

    role = "events"
    merit_name = "F1 of events"
    has_studies = True
    rule: ClassVar[Rule] = BY_BOUNDS

    def owns(self, model: Model) -> bool:
        return model.role == self.role and not _has_peaks(model)

    def training_set(
        self, recordings: Sequence[Recording], options: TrainOptions, quantities: Sequence[Quantity]
    ) -> Dataset:
        return prepare(recordings, options, quantities, fewest_classes=1)

    def test_set(self, model: Model, recordings: Sequence[Recording]) -> Dataset:
        return labelled_for(model, recordings)

    def check_plan(self, plan: Plan) -> None:
        if plan.is_random:
            raise InputError(
                f"--protocol {plan.protocol} would cut events in pieces; use subject, or user for one subject"
            )

    def run(self, model: Model, dataset: Dataset) -> list[Outcome]:
        outcomes = run_model(model, dataset)
        return [replace(outcome, reported=reported_by(model, outcome.clip)) for outcome in outcomes]

    def score(self, outcomes: Sequence[Outcome], labels: Sequence[str], protocol: str) -> Scores:
        reports = [(outcome.clip, outcome.reported) for outcome in outcomes if outcome.reported]
        events = score_events(reports, labels, self.rule)
        return replace(score(outcomes, labels, protocol), task=self.name, events=events)

    def merit(self, scores: Scores) -> float:
        return self.f1(scores)

    def subject_merits(self, scores: Scores) -> dict[str, float]:
        return _events(scores).subject_f1s

    def f1(self, scores: Scores) -> float:
        return _events(scores).f1

    def checked_values(self, scores: Scores) -> dict[str, tuple[str, float]]:
        return {"--min-f1": ("events' F1", self.f1(scores))}

    def warn_of_scores(self, model: Model, scores: Scores, clips: Sequence[Clip]) -> None:
        warn_of_missed({kind.label: kind.found_rate for kind in _events(scores).classes if kind.true_events})

    def summary(self, scores: Scores) -> Summary:
        events, rate = _events(scores), _events(scores).false_events_per_hour
        rows = [
            LabelRow(
                c.label,
                (f"{c.true_events:,}", f"{c.found_events:,}", f"{c.false_events:,}", f"{c.found_rate:.0%}"),
                c.found_rate,
            )
            for c in events.classes
        ]
        criterion = f"the right class and {self.rule.text} {self.rule.tolerance_s:g} s"
        false = "false alarms not measured"
        if rate is not None:
            false = f"false: {rate_texts(rate, events.most_false_per_hour or 0)[0]}"
        verdict = f"found {events.found_rate:.1%} of {events.true_events:,} events"
        basis = f"with {criterion}; F1 of events {events.f1:.4f}"
        if not events.true_events:
            verdict, basis = "no event is labelled", "so every report is false"
        return Summary(
            title=counted(len(scores.confusion_labels) - 1, "event"),
            verdict=verdict,
            basis=basis,
            headlines=[
                Headline("Events found", f"{events.found_rate:.1%}", f"of {events.true_events:,}; {false}"),
                Headline("F1 of events", f"{events.f1:.3f}", f"protocol: {scores.protocol}"),
            ],
            table=LabelTable(
                "Events",
                f"An event is found where one is reported with {criterion}. Any other report is false.",
                ("event", "true", "found", "false", "share found"),
                rows,
            ),
            notes=_notes(events),
            subjects=self.subject_merits(scores),
            confusion=Confusion(events.confusion, "events", "reported") if len(rows) > 1 else None,
            chart=_threshold_chart(events),
        )

    def live_text(self, seen: Seen) -> str:
        return ", ".join(f"{name} {number}" for name, number in seen.events_by_label.items()) or "no events"

    def totals(self, seen: Seen) -> Totals:
        if not seen.events_by_label:
            return Totals("no events")
        return Totals(header=("event", "count"), rows=Counter(seen.events_by_label).most_common())


class Events(Movements):
    """Events that a cnn reports where its score peaks above a threshold, as `--method events` does."""

    merit_name = "share found"
    takes_background = True
    has_studies = False
    price_of_tolerance = 0.02
    rule = BY_MIDDLE

    def owns(self, model: Model) -> bool:
        return _has_peaks(model)

    def training_set(
        self, recordings: Sequence[Recording], options: TrainOptions, quantities: Sequence[Quantity]
    ) -> Dataset:
        if not options.activities:
            options = replace(options, activities=event_labels(recordings, options.other))
        # A gyroscope helps only if the background has one too.
        shared = [q for q in quantities if all(any(s.quantity == q for s in r.signals) for r in recordings)]
        dataset = prepare(recordings, options, shared, fewest_classes=1)
        for recording in recordings:
            if lacking := [c.signal for c in dataset.input.channels if c.signal not in recording.signals]:
                raise InputError(
                    f"{recording.source} has no {lacking[0].name}, which the events have; "
                    "give --nodes or other data"
                )
        return as_streams(dataset)

    def test_set(self, model: Model, recordings: Sequence[Recording]) -> Dataset:
        """Background alone is enough, to count false alarms."""
        return as_streams(dataset_for(model, [self.matched(recording, model) for recording in recordings]))

    def matched(self, recording: Recording, model: Model) -> Recording:
        return with_lone_node_as(recording, model.input.nodes)

    def usual_wearing(self, dataset: Dataset) -> str | None:
        """Events without a direction, such as falls, are found more reliably without the mounting.

        A model that ignores it accepts more movements, so the data must be able to show its false alarms.
        """
        return "any" if not directed_labels(dataset) and measures_false_alarms(dataset) else None

    def completed(self, model: Model, dataset: Dataset, options: TrainOptions) -> Model:
        """A gesture's mirror image is never learned, so its model must not promise the other arm."""
        if model.origin.worn == "either-wrist" and directed_labels(dataset):
            return replace(model, origin=replace(model.origin, worn="either-way-round"))
        return model

    def run(self, model: Model, dataset: Dataset) -> list[Outcome]:
        return [Outcome(c, labels_from_peaks(model, c), reported_by(model, c)) for c in dataset.clips]

    def score(self, outcomes: Sequence[Outcome], labels: Sequence[str], protocol: str) -> Scores:
        """A report's span is only its class's usual one, so the main scores count events and not samples."""
        scores = super().score(outcomes, labels, protocol)
        return replace(scores, weighted_f1=_events(scores).f1, subjects=_events(scores).subject_f1s)

    def merit(self, scores: Scores) -> float:
        """Training sets the threshold by `--false-per-hour`, so candidates differ in what they find."""
        return _events(scores).found_rate

    def decisive(self, dataset: Dataset) -> Dataset:
        return replace(dataset, clips=tuple(clip for clip in dataset.clips if (clip.truth > OTHER).any()))

    def subject_merits(self, scores: Scores) -> dict[str, float]:
        return _events(scores).subjects

    def delay_s(self, model: Model, scores: Scores, options: TrainOptions) -> tuple[float, str] | None:
        if (seconds := _events(scores).latency_s) is None:
            return None
        return seconds, f"events are reported {seconds:.2f} s after their end"


def _has_peaks(model: Model) -> bool:
    return any(isinstance(stage, Peaks) for stage in model.stages)


def _events(scores: Scores) -> EventScores:
    assert scores.events is not None
    return scores.events


def _notes(events: EventScores) -> list[str]:
    notes = []
    if events.latency_s is not None:
        notes.append(f"reported {events.latency_s:.2f} s after their end (median)")
    if (rate := events.false_events_per_hour) is None:
        notes.append(f"false events: {events.false_events:,} among the clips; false alarms were not measured")
    else:
        in_rate = round(rate * events.hours)
        at_true_events = events.false_events - in_rate - events.staged_false_events
        measured, most = rate_texts(rate, events.most_false_per_hour or 0)
        notes.append(
            f"false events: {in_rate:,} in {duration_text(3600 * events.hours)}, or {measured}; "
            f"the true rate is below {most} with 95% confidence"
            + f"; {at_true_events:,} more at true events"
            * (at_true_events > 0)
        )
    if events.staged_hours:
        notes.append(
            f"staged look-alikes: {counted(events.staged_false_events, 'false event')} in "
            f"{duration_text(3600 * events.staged_hours)} of the labelled recordings, "
            "which that rate leaves out"
        )
    if causes := list(events.false_causes.items())[:_MOST_CAUSES]:
        notes.append("caused by: " + ", ".join(f"{name} {count}" for name, count in causes))
    return notes


def _threshold_chart(events: EventScores) -> Chart | None:
    if not events.curve or events.false_events_per_hour is None:
        return None
    curve = [(p.false_events_per_hour, p.found_rate, f"threshold {p.threshold}") for p in events.curve[::-1]]
    chosen = [(events.false_events_per_hour, events.found_rate, "as training chose")]
    return Chart(
        "false events an hour", "share found", "other thresholds", curve, "the chosen threshold", chosen
    )
