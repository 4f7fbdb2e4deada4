"""Scoring a way of training, and scoring a model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from motegen.api._arguments import Data, ModelLike, PathLike
from motegen.api._deployables import DeployableLike, deployable_of, members_to_score, one_model
from motegen.api._pages import model_page
from motegen.api._training_set import prepared, recordings_of
from motegen.base.feedback import log
from motegen.base.guard import guarded
from motegen.model.bundle.bundle import Bundle, Member
from motegen.model.bundle.member_input import as_model
from motegen.model.model import Model
from motegen.recordings.options import ReadOptions
from motegen.recordings.recording import Recording
from motegen.report.model_page import check_request
from motegen.report.page import kept_warnings, write_page
from motegen.trainer.assessment import Evidence, assess, check_delay
from motegen.trainer.crossval import planned_folds, rejected_when_left_out, trained_folds
from motegen.trainer.data.background import Background
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.data.fingerprints import recognised
from motegen.trainer.data.mounting import warn_if_turned
from motegen.trainer.evaluation.folds import without_subject
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.evaluation.scores import Scores
from motegen.trainer.gated_assessment import score_with_gate
from motegen.trainer.options import TrainOptions
from motegen.trainer.tasks import task_of_method, task_of_model


@dataclass(frozen=True)
class BundleScores(Scores):
    """What `evaluate` gives for a bundle. The fields of `Scores` are those of `member`."""

    member: str = ""
    """The member that was asked for, or else the one that the data suits best."""
    members: dict[str, Scores] = field(default_factory=dict)
    """Every member that was scored."""


def crossval(
    data: Data,
    options: TrainOptions | None = None,
    *,
    like: ModelLike | None = None,
    background: Data | None = None,
    protocol: str = "auto",
    folds: int | None = None,
    test_share: float | None = None,
    repeats: int | None = None,
    leave_each_out: bool = False,
    reading: ReadOptions | None = None,
) -> Scores:
    """Train on all folds but one and score on that one, in turn. Scores pool the samples of all folds.

    Args:
        data: A file or a folder of recordings, or a list of them.
        options: The method, nodes, activities and other settings of training.
        like: A `Model` or a model file whose recipe is repeated. `options` may then change only the labels
            and the seed.
        background: For events: recordings of everything else, which teach what is no event.
        protocol: How to split the data: "auto", "subject", "loso", "recording", "blocks", "user",
            "user-random" or "holdout".
        folds: The number of folds, by default 4.
        test_share: The share of the data in each random test set of "user-random" and "holdout", by default a
            third. "blocks" and "user" take it in place of `folds`, to score only the end.
        repeats: The number of random test sets, by default 10.
        leave_each_out: Also train without each activity in turn, and measure how much of it gets no label.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    plan = Plan(protocol, folds, test_share, repeats)
    dataset, options = prepared(data, background, options, like, reading, plan)
    made = planned_folds(dataset, plan, options)
    task_of_method(options.method).warn_of_data(dataset)
    left_out = rejected_when_left_out(made, options) if leave_each_out else None
    tests = trained_folds(made, options)
    evidence = assess(tests[0][0], tests, made.protocol)
    check_delay(evidence.model, evidence.scores, options)
    return replace(evidence.scores, left_out=left_out)


@guarded()
def evaluate(
    model: DeployableLike,
    data: Data,
    *,
    background: Data | None = None,
    member: str | None = None,
    report: PathLike | None = None,
    board: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> Scores:
    """Score a model on labelled recordings, with the integer reference. A bundle gives `BundleScores`.

    Args:
        model: A `Model` or a `Bundle`, or the path of its file.
        data: A file or a folder of recordings, or a list of them.
        background: For events: recordings of everything else, on which to count false ones.
        member: Of a bundle, the only member to score. By default, all that the data has labels for.
        report: An HTML page to write. Of a bundle, it shows one member.
        board: The board on which the report measures flash, RAM and cycles, by default "uno".
        reading: What the files do not say themselves, such as their rate or unit.
    """
    check_request(report, board)
    with kept_warnings() as warnings:
        loaded = deployable_of(model)
        first = one_model(loaded, member, ("events", "counts", "labels"))  # first those that take background
        recordings = recordings_of(data, background, task_of_model(first), reading)
        if isinstance(loaded, Bundle):
            evidence = _bundle_evidence(loaded, member, recordings)
            if loaded.gate and report is not None:
                log.warning(
                    "the report's scores include the bundle's gate, but its plots of recordings do not"
                )
        else:
            evidence = _evidence(loaded, recordings)
        if report is not None:
            write_page(model_page(evidence, board, warnings), Path(report))
    return evidence.scores


def _bundle_evidence(bundle: Bundle, member: str | None, recordings: Sequence[Recording]) -> Evidence:
    chosen = members_to_score(bundle, member, recordings)
    if member is None and (others := [each.name for each in bundle.members if each not in chosen]):
        log.info("not scored, because the data has no labels or counts for them: %s", ", ".join(others))
    best, *rest = (_member_evidence(bundle, each, recordings) for each in chosen)
    members = {each.name: evidence.scores for each, evidence in zip(chosen, (best, *rest), strict=True)}
    return replace(best, scores=BundleScores(**vars(best.scores), member=chosen[0].name, members=members))


def _member_evidence(bundle: Bundle, member: Member, recordings: Sequence[Recording]) -> Evidence:
    task = task_of_model(member.model)
    recordings = [each for each in recordings if task.takes_background or not isinstance(each, Background)]
    evidence = _evidence(as_model(replace(bundle, gate=None), member), recordings)
    if bundle.gate is None:
        return evidence
    scores = score_with_gate(bundle, member, recordings, evidence.scores.protocol, worn=True)
    log.info(
        "without the gate, the %s of %s would be %.3f",
        task.merit_name,
        member.name,
        task.merit(evidence.scores),
    )
    return replace(evidence, scores=scores)


def _evidence(model: Model, recordings: Sequence[Recording]) -> Evidence:
    task = task_of_model(model)
    dataset = task.test_set(model, recordings)
    for group in dict.fromkeys(clip.group for clip in dataset.clips):
        warn_if_turned(model, group, (c.samples for c in dataset.clips if c.group == group))
    task.warn_of_data(dataset)
    return assess(model, [(model, dataset)], _protocol(model, dataset, recordings))


def _protocol(model: Model, dataset: Dataset, recordings: Sequence[Recording]) -> str:
    names = [subject for subject in dataset.subjects if subject in model.origin.subjects]
    known = recognised(recordings, model.origin.fingerprints)
    who = f"subject {names[0]}" if len(names) == 1 else f"{len(names)} of these subjects"
    if names and model.origin.fingerprints and not known:
        log.warning(
            "%s had the same name in the training data; if that is the same person, the score says little "
            "about a new one",
            who if len(names) == 1 else f"each of {who}",
        )
    elif names or known:
        log.warning(
            "the model was trained on %s, so the score says little about a new subject; "
            "use `motegen crossval`",
            who if names else f"the samples of {known[0].source}",
        )
    if names or known:
        return "training-subjects"
    return "unseen-subjects" if model.origin.subjects and not without_subject(dataset) else "unknown-subjects"
