"""The task of labelling every sample with an activity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from motegen.base.durations import duration_text
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.model.model import Model
from motegen.model.reference import classify
from motegen.model.stages.invariants import Invariants
from motegen.model.stages.sensor_check import SensorCheck
from motegen.recordings.recording import Quantity, Recording
from motegen.trainer.data.dataset import OTHER, UNFILTERED, Clip, Dataset
from motegen.trainer.data.event_streams import hint_at_events
from motegen.trainer.data.preparation import labelled_for, prepare
from motegen.trainer.evaluation.cautions import warn_of_missed, warn_without_transitions
from motegen.trainer.evaluation.reaction import joined_reactions_s, reactions_s
from motegen.trainer.evaluation.scores import Outcome, Scores, covered_samples, run_model, score
from motegen.trainer.options import TrainOptions
from motegen.trainer.tasks.seen import NO_LABEL, Seen, Totals
from motegen.trainer.tasks.summary import Confusion, Headline, LabelRow, LabelTable, Summary
from motegen.trainer.tasks.task import Task

_FEWEST_SUBJECTS = 4
_MUCH_UNCOVERED = 0.1  # of the labelled samples


class Activities(Task):
    role = "labels"
    merit_name = "weighted F1"
    searches_twice = True
    labels_samples = True
    has_studies = True

    def owns(self, model: Model) -> bool:
        return model.role == self.role

    def training_set(
        self, recordings: Sequence[Recording], options: TrainOptions, quantities: Sequence[Quantity]
    ) -> Dataset:
        hint_at_events(recordings)
        try:
            return prepare(recordings, options, quantities)
        except InputError as error:
            if any(recording.counts or recording.marks_s for recording in recordings):
                raise InputError(
                    f"{error}. To learn from the recordings' counts, give --method count"
                ) from None
            raise

    def test_set(self, model: Model, recordings: Sequence[Recording]) -> Dataset:
        return labelled_for(model, recordings)

    def wearings(self, dataset: Dataset) -> tuple[str, ...]:
        """The folds of a few subjects cannot show what tolerance costs, and would choose it by chance."""
        return ("either-wrist", "any") if len(dataset.subjects) >= _FEWEST_SUBJECTS else ()

    def completed(self, model: Model, dataset: Dataset, options: TrainOptions) -> Model:
        """A dead or frozen sensor gets no label."""
        if any(isinstance(stage, Invariants) and not stage.upright for stage in model.stages):
            log.warning(
                "with --worn any, postures are told apart by the upright, which is learned from walking. "
                "Not every activity was recorded by a subject who also walked, so this model has no upright. "
                "If it must tell postures apart, add some walking, and name the subject of each recording"
            )
        if options.closed_set or not model.used_nodes:
            return model
        streams = (clip.samples for clip in dataset.clips)
        return replace(model, sensor_check=SensorCheck.for_model(model.input, model.used_nodes, streams))

    def run(self, model: Model, dataset: Dataset) -> list[Outcome]:
        return run_model(model, dataset)

    def examine(self, model: Model, dataset: Dataset) -> list[Outcome]:
        """Also measures the reaction to a change of activity, and what a sensor without a filter would do."""
        outcomes = []
        for outcome in self.run(model, dataset):
            aliased = outcome.clip.memo.get(UNFILTERED)
            reactions = reactions_s(model, outcome.clip.truth, outcome.predicted)
            unfiltered = None if aliased is None else classify(model, aliased)
            outcomes.append(replace(outcome, reactions_s=reactions, unfiltered=unfiltered))
        if outcomes and not any(outcome.reactions_s for outcome in outcomes):
            outcomes[0] = replace(outcomes[0], reactions_s=joined_reactions_s(model, dataset))
        return outcomes

    def score(self, outcomes: Sequence[Outcome], labels: Sequence[str], protocol: str) -> Scores:
        return replace(score(outcomes, labels, protocol), task=self.name)

    def merit(self, scores: Scores) -> float:
        return scores.weighted_f1

    def delay_s(self, model: Model, scores: Scores, options: TrainOptions) -> tuple[float, str] | None:
        if not (options.window_s or options.hop_s or options.smooth_window_s):
            return None
        seconds = (model.timings[-1].reaction + model.input.watermark - 1) / model.input.rate_hz
        return (
            seconds,
            f"with the given --window, --hop or --smooth-window, the label is {seconds:.2f} s late",
        )

    def warn_of_data(self, dataset: Dataset) -> None:
        warn_without_transitions(dataset)

    def warn_of_scores(self, model: Model, scores: Scores, clips: Sequence[Clip]) -> None:
        warn_of_missed({activity.label: activity.recall for activity in scores.classes})
        _warn_of_uncovered(model, clips)

    def summary(self, scores: Scores) -> Summary:
        rows = [
            LabelRow(
                c.label, (f"{c.samples:,}", f"{c.precision:.3f}", f"{c.recall:.3f}", f"{c.f1:.3f}"), c.f1
            )
            for c in scores.classes
        ]
        headlines = [Headline("Weighted F1", f"{scores.weighted_f1:.3f}", f"protocol: {scores.protocol}")]
        if len(scores.subjects) > 1:
            worst, best = min(scores.subjects.values()), max(scores.subjects.values())
            headlines.append(Headline("Worst subject", f"{worst:.3f}", f"the best has {best:.3f}"))
        count = len(scores.confusion_labels) - 1
        return Summary(
            title=f"{count} {'activity' if count == 1 else 'activities'}",
            verdict=f"weighted F1 {scores.weighted_f1:.4f}",
            basis=f"accuracy {scores.accuracy:.4f}, on {scores.samples:,} samples",
            headlines=headlines,
            table=LabelTable(
                "Activities",
                f"The weighted F1 is their mean by samples. Accuracy is {scores.accuracy:.3f}.",
                ("activity", "samples", "precision", "recall", "F1"),
                rows,
            ),
            notes=_notes(scores),
            subjects=scores.subjects,
            confusion=Confusion(scores.confusion, "samples", "predicted"),
        )

    def live_text(self, seen: Seen) -> str:
        times = (f"{name or NO_LABEL} {time:.0f} s" for name, time in seen.seconds_by_label.items() if time)
        return f"now: {seen.label or NO_LABEL}   {', '.join(times)}"

    def totals(self, seen: Seen) -> Totals:
        whole_s = sum(seen.seconds_by_label.values()) or 1
        times = sorted(seen.seconds_by_label.items(), key=lambda item: -item[1])
        rows = [(name or NO_LABEL, duration_text(time), f"{time / whole_s:.0%}") for name, time in times]
        return Totals(header=("activity", "time", "share"), rows=rows)


def _notes(scores: Scores) -> list[str]:
    notes = []
    if unlabelled := sum(row[0] for row in scores.confusion[1:]):
        notes.append(
            f"{unlabelled / scores.samples:.1%} of the scored samples miss their activity and get no label"
        )
    if scores.reaction_s is not None:
        notes.append(f"the label follows a change of activity after {scores.reaction_s:.2f} s (median)")
    if scores.unfiltered_f1 is not None:
        notes.append(
            f"from a sensor without a low-pass filter it scores {scores.unfiltered_f1:.4f}; "
            "--sensor trains for yours"
        )
    if scores.false_claim_rate is not None:
        notes.append(
            f"an activity is claimed on {scores.false_claim_rate:.1%} of the samples that are not scored "
            "(--other trains against them)"
        )
    if scores.left_out:
        shares = ", ".join(f"{label} {share:.0%}" for label, share in scores.left_out.items())
        notes.append(
            f"left out of training, an activity gets no label on this share of its samples: {shares}"
        )
    return notes


def _warn_of_uncovered(model: Model, clips: Sequence[Clip]) -> None:
    labelled = sum(np.count_nonzero(clip.truth >= OTHER) for clip in clips)
    covered = sum(np.count_nonzero(clip.truth[covered_samples(model, clip)] >= OTHER) for clip in clips)
    if labelled - covered > _MUCH_UNCOVERED * labelled:
        log.warning(
            "no window covers %.0f%% of the labelled samples, which count as missed, because the recordings "
            "are short; shorten --window and --hop, or use --method events for clips of one gesture",
            100 * (1 - covered / labelled),
        )
