"""The task of counting steps or repetitions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log
from motegen.model.model import Model, Worn
from motegen.model.reference import classify
from motegen.model.stages.convolution import Convolution
from motegen.model.stages.features.signals import Signals
from motegen.model.stages.invariants import Invariants
from motegen.recordings.recording import Quantity, Recording, label_key
from motegen.trainer.data.background import Background, with_lone_node_as
from motegen.trainer.data.dataset import Clip, Dataset
from motegen.trainer.data.fingerprints import fingerprints_of
from motegen.trainer.data.preparation import choose_input
from motegen.trainer.data.takes import CountedClip, counted_clips, takes_of, with_counts
from motegen.trainer.evaluation.counts import FALSE_COUNT_COST, CountErrors, CountScores, score_counts
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.evaluation.scores import Outcome, Scores
from motegen.trainer.options import TrainOptions
from motegen.trainer.tasks.seen import NO_LABEL, Seen, Totals
from motegen.trainer.tasks.summary import Headline, LabelRow, LabelTable, Summary
from motegen.trainer.tasks.task import Task

_MOST_NAMED = 12
_MOST_A_SECOND = 10  # no body repeats a movement faster
_LARGE_ERROR = 0.25
COLUMNS = ("takes", "exact", "within one", "false an hour", "mean error")


@dataclass(frozen=True, eq=False, kw_only=True)
class CountedOutcome(Outcome):
    """`predicted` holds the new counts of each sample."""

    model: Model
    """The report asks it for the beats of a few takes."""


class Counts(Task):
    role = "counts"
    merit_name = "count accuracy"
    takes_background = True

    def owns(self, model: Model) -> bool:
        return model.role == self.role

    def training_set(
        self, recordings: Sequence[Recording], options: TrainOptions, quantities: Sequence[Quantity]
    ) -> Dataset:
        if options.robust:
            raise InputError("--robust does not apply to --method count, which always varies its recordings")
        _check_labels(recordings, (*options.activities, *options.other))
        known = with_counts(recordings, options.other)
        input, _ = choose_input(known, options, quantities)
        dataset = Dataset(
            input,
            ("count",),
            counted_clips(known, input, options.activities, options.other),
            tuple(options.other),
            fingerprints_of(known, input.nodes),
            tuple(sorted({r.sensor_mode for r in known if r.sensor_mode and not isinstance(r, Background)})),
        )
        _check_counts(dataset)
        if all(take.quiet for _, take in takes_of(dataset)):
            raise InputError("every count is 0 or nearly so; add recordings of what is to be counted")
        if not any(take.quiet for _, take in takes_of(dataset)):
            log.warning(
                "no recording has a count of 0, so false counts were not measured, and made-up movement "
                "teaches what not to count; add such recordings, or give --background"
            )
        return dataset

    def test_set(self, model: Model, recordings: Sequence[Recording]) -> Dataset:
        """Background alone is enough, to measure false counts."""
        other, activities = model.origin.other, (model.origin.recipe or {}).get("activities", ())
        known = [self.matched(recording, model) for recording in with_counts(recordings, other)]
        clips = counted_clips(known, model.input, activities, other, model.used_channels)
        if not clips:
            raise InputError("no count belongs to what the model counts, so there is nothing to score")
        _check_counts(dataset := Dataset(model.input, ("count",), clips, other))
        return dataset

    def matched(self, recording: Recording, model: Model) -> Recording:
        return with_lone_node_as(recording, model.input.nodes)

    def check_plan(self, plan: Plan) -> None:
        if plan.is_random:
            raise InputError(
                f"--protocol {plan.protocol} would cut counted recordings in pieces; use subject or recording"
            )

    def completed(self, model: Model, dataset: Dataset, options: TrainOptions) -> Model:
        """A counter has no labels. Its recipe names the learner that was picked, so `--like` keeps that."""
        is_network = any(isinstance(stage, Convolution) for stage in model.stages)
        recipe = (model.origin.recipe or {}) | {"counter": "network" if is_network else "machine"}
        worn = _tolerated_wearing(model, options)
        gravity_mg = model.origin.gravity_mg if worn == "same" else {}
        origin = replace(model.origin, activities=(), recipe=recipe, worn=worn, gravity_mg=gravity_mg)
        return replace(model, labels=(), origin=origin)

    def run(self, model: Model, dataset: Dataset) -> list[Outcome]:
        outcomes: list[Outcome] = []
        for clip in dataset.clips:
            streams = clip.streams() if isinstance(clip, CountedClip) else [clip.samples]
            new_counts = np.concatenate([classify(model, stream) for stream in streams])
            outcomes.append(CountedOutcome(clip, new_counts, model=model))
        return outcomes

    def score(self, outcomes: Sequence[Outcome], labels: Sequence[str], protocol: str) -> Scores:
        """The F1 takes the lesser of each take's two counts as its hits."""
        counts = score_counts([(outcome.clip, outcome.predicted) for outcome in outcomes])
        hits = sum(min(take.true, take.counted) for take in counts.by_take)
        return Scores(
            protocol=protocol,
            weighted_f1=2 * hits / max(1, sum(take.true + take.counted for take in counts.by_take)),
            accuracy=counts.accuracy,
            false_claim_rate=None,
            samples=sum(int(np.count_nonzero(outcome.clip.truth >= 0)) for outcome in outcomes),
            classes=(),
            confusion_labels=(),
            confusion=(),
            subjects={subject: errors.accuracy for subject, errors in counts.subjects.items()},
            counts=counts,
            task=self.name,
        )

    def merit(self, scores: Scores) -> float:
        return scores.accuracy

    def checked_values(self, scores: Scores) -> dict[str, tuple[str, float]]:
        if (error := _counts(scores).mean_error) is None:
            raise InputError("there is no mean error to check, because every count is 0 or nearly so")
        return {"--max-error": ("mean error", error)}

    def check(self, scores: Scores, limits: Mapping[str, float | None]) -> None:
        if any(limit is not None for limit in limits.values()):
            super().check(scores, limits)

    def delay_s(self, model: Model, scores: Scores, options: TrainOptions) -> tuple[float, str] | None:
        seconds = (model.delay + model.input.watermark - 1) / model.input.rate_hz
        return seconds, f"within a run, each count is {seconds:.2f} s late"

    def warn_of_scores(self, model: Model, scores: Scores, clips: Sequence[Clip]) -> None:
        errors = {label: each.mean_error or 0 for label, each in _counts(scores).labels.items()}
        if poor := [f"{label} ({error:.0%})" for label, error in errors.items() if error > _LARGE_ERROR]:
            log.warning(
                "the mean error is large for %s; check those counts, or add recordings", ", ".join(poor)
            )

    def summary(self, scores: Scores) -> Summary:
        counts = _counts(scores)
        false = (
            "false counts were not measured"
            if counts.false_per_hour is None
            else f"{counts.false_per_hour:.1f} false counts an hour"
        )
        guess = f"always answering {counts.commonest_count}" if counts.takes else ""
        return Summary(
            title="Counts",
            verdict=f"mean error {counts.mean_error:.1%}" if counts.takes else false,
            basis=f"{_shares(counts)}, of {counted(counts.takes, 'take')}"
            if counts.takes
            else "in quiet takes",
            headlines=[
                Headline(title, _percent(value, digits), guess and f"{guess}: {_percent(guessed, digits)}")
                for title, value, guessed, digits in (
                    ("Mean error", counts.mean_error, counts.always_commonest.mean_error, 1),
                    ("Within one", counts.within_one, counts.always_commonest.within_one, 0),
                )
            ]
            + [Headline("False an hour", _rate(counts) or "not measured", f"protocol: {scores.protocol}")],
            table=errors_table("Counts by label", "label", counts.labels),
            notes=_notes(counts),
            subjects=scores.subjects,
        )

    def live_text(self, seen: Seen) -> str:
        run = f" (this run {seen.run_count}, {seen.cadence_per_min} a minute)" if seen.run_count else ""
        return f"count {seen.count:,}{run}"

    def totals(self, seen: Seen) -> Totals:
        rows = [
            (name or NO_LABEL, f"{count:,}") for name, count in Counter(seen.count_by_label).most_common()
        ]
        return Totals(f"count: {seen.count:,}", ("during", "count"), rows)


def errors_table(title: str, heading: str, groups: dict[str, CountErrors]) -> LabelTable:
    rows = []
    for name, errors in groups.items():
        shares = (_percent(errors.exact), _percent(errors.within_one))
        cells = (f"{errors.takes or ''}", *shares, _rate(errors), _percent(errors.mean_error, 1))
        rows.append(LabelRow(name, cells, min(1.0, errors.mean_error or 0)))
    lead = (
        "A take is a recording or a span with a true count. False counts are those beyond the truth in quiet "
        "takes, which hold nothing or next to nothing to count."
    )
    return LabelTable(title, lead, (heading, *COLUMNS), rows)


def _counts(scores: Scores) -> CountScores:
    assert scores.counts is not None
    return scores.counts


def _percent(share: float | None, digits: int = 0) -> str:
    return "" if share is None else f"{share:.{digits}%}"


def _rate(errors: CountErrors) -> str:
    return "" if errors.false_per_hour is None else f"{errors.false_per_hour:.1f}"


def _shares(errors: CountErrors) -> str:
    return f"{_percent(errors.exact)} exact, {_percent(errors.within_one)} within one"


def _notes(counts: CountScores) -> list[str]:
    notes = []
    if counts.takes:
        guess, others = counts.always_commonest, counts.other_counts
        notes.append(
            f"always answering {counts.commonest_count}, the commonest count, would score a mean error of "
            f"{_percent(guess.mean_error, 1)}, {_shares(guess)}"
        )
        if 0 < others.takes < counts.takes - 1:
            notes.append(
                f"on the {counted(others.takes, 'take')} with another count, the model has a mean error of "
                f"{_percent(others.mean_error, 1)}, {_shares(others)}"
            )
    subjects = {name: errors for name, errors in counts.subjects.items() if errors.takes}
    if len(subjects) > 1:
        worst = sorted(subjects.items(), key=lambda item: -(item[1].mean_error or 0))[:_MOST_NAMED]
        listed = ", ".join(f"{name} {_percent(errors.mean_error, 1)}" for name, errors in worst)
        notes.append(
            f"mean error by subject, the worst first: {listed}" + ", ..." * (len(subjects) > len(worst))
        )
    if counts.false_per_hour is None:
        notes.append("false counts were not measured, because no recording has a count of 0")
    else:
        notes.append(
            f"false counts: {counts.false_counts:,} in {counts.quiet_hours:.2f} hours, "
            f"{_rate(counts)} an hour"
        )
    if causes := list(counts.false_causes.items())[:_MOST_NAMED]:
        notes.append("caused by: " + ", ".join(f"{name} {count}" for name, count in causes))
    notes.append(
        f"count accuracy is 1 less the mean error, less {FALSE_COUNT_COST} for each false count an hour"
    )
    return notes


def _tolerated_wearing(model: Model, options: TrainOptions) -> Worn:
    first = model.stages[0]
    if isinstance(first, Invariants):
        return "any"
    if isinstance(first, Signals) and len(first.sources) == 1:
        return "any" if first.sources[0].form == "magnitude" else "either-wrist"
    return "either-wrist" if options.worn == "either-wrist" else "same"


def _check_labels(recordings: Sequence[Recording], names: Sequence[str]) -> None:
    found = {label_key(name): name for recording in recordings for name in recording.label_names}
    for name in names:
        if label_key(name) not in found:
            labels = f"the labels are {', '.join(sorted(found.values()))}" if found else "there are no labels"
            raise InputError(f"no sample is labelled {name!r}; {labels}")


def _check_counts(dataset: Dataset) -> None:
    for clip, take in takes_of(dataset):
        if take.count > 1 + _MOST_A_SECOND * take.seconds:
            raise InputError(
                f"{clip.source} has a count of {take.count:,} in {take.seconds:.1f} s, which is more than "
                f"{_MOST_A_SECOND} a second; check the count, and the recording's rate"
            )
