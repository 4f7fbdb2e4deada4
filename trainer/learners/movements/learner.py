"""`--method movements`: learns a motion detector, and then a tree that classifies its windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import log, progress
from motegen.model.stages.events.labelling import MAX_REACH, EventLabels
from motegen.model.stages.movements.measures import LENGTH, measure_windows
from motegen.model.stages.movements.motion import MAX_TURN, SIGNALS, Motion
from motegen.model.stages.movements.windows import (
    MAX_BRANCHES,
    MAX_DEPTH,
    MAX_WAIT,
    Movements,
)
from motegen.model.stages.stage import Rows, Stage
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.evaluation.events import match_events
from motegen.trainer.learners.movements.detector import Detector, best_detectors
from motegen.trainer.learners.movements.detector_rows import (
    DetectorStages,
    Timeline,
    choose_step,
    design_sensing,
    make_timeline,
)
from motegen.trainer.learners.movements.tree import grow_tree, window_examples
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Learned

_FOLDS = 4
_SHORTLIST = 3
_NEAR_FIT = 0.1
_LEAVES_FOR_A_CLASS = (1.5, 2.5, 4, 6)
_BRANCH_PENALTY = 0.001  # taken off the F1 for each branch
_MIN_DELAY_ROWS = 3  # one to see the window close, one of lag, one of reach


@dataclass(frozen=True, eq=False)
class _Trial:
    motion: Motion
    movements: Movements
    """Its column numbers are those of `Timeline.signals`."""
    score: float


def learn(dataset: Dataset, options: TrainOptions, *, turning: bool = True) -> Learned:
    """Without `turning`, only the dev-feature marks motion, as published."""
    max_delay = options.max_delay_samples(dataset.input.rate_hz)
    sensing = design_sensing(dataset.input, choose_step(dataset, max_delay))
    rows_late = MAX_WAIT + MAX_REACH if max_delay is None else max_delay // sensing.step
    if rows_late < _MIN_DELAY_ROWS:
        raise InputError(
            f"a movement cannot be seen to end within --max-delay {options.max_delay_s:g}; give 1 or more"
        )
    timeline = make_timeline(dataset, sensing)
    with progress("learning movements", 1 + _SHORTLIST) as advance:
        detectors = best_detectors(timeline, min(MAX_WAIT, rows_late - 1))
        detectors = [d for d in detectors if turning or d.motion.turn_limit == MAX_TURN]
        fold_at, trials = _inner_folds(dataset, timeline), []
        advance(1)
        for detector in detectors[:_SHORTLIST]:
            if detector.fit >= detectors[0].fit - _NEAR_FIT:
                trials.append(_best_tree(timeline, detector, fold_at, options))
            advance(1)
    best = max(trials, key=lambda trial: trial.score)
    _check_found(dataset, timeline, best)
    windowing = best.movements.windowing
    reach = max(1, min(windowing.longest_event - 1, rows_late - windowing.wait, MAX_REACH))
    _warn_if_cut(timeline, best, reach)
    return Learned(movement_stages(sensing, best.motion, best.movements, reach))


def movement_stages(
    sensing: DetectorStages, motion: Motion, movements: Movements, reach: int
) -> tuple[Stage, ...]:
    """Build the stages, keeping only the nodes and the signals that `movements` reads."""
    tree, guards = movements.tree, movements.guards
    columns = sorted({LENGTH, *(branch.column for branch in tree), *(guard.column for guard in guards)})
    asked = [divmod(column - 1, len(SIGNALS)) for column in columns[1:]]
    nodes = sorted({*motion.watched, *(node for node, _ in asked)})
    motion = replace(
        motion,
        watched=tuple(map(nodes.index, motion.watched)),
        signals=tuple(nodes.index(node) * len(SIGNALS) + signal for node, signal in asked),
    )
    movements = replace(
        movements,
        tree=tuple(replace(branch, column=columns.index(branch.column)) for branch in tree),
        guards=tuple(replace(guard, column=columns.index(guard.column)) for guard in guards),
    )
    return *sensing.stages(nodes), motion, movements, EventLabels(reach)


def _inner_folds(dataset: Dataset, timeline: Timeline) -> NDArray[np.intp]:
    """Each row's fold: by subject if several have events, else in stretches with equal numbers of events."""
    subjects = [clip.subject or "" for clip in dataset.clips]
    with_events = sorted({subjects[place] for place in timeline.clip_at[timeline.events[:, 0]]})
    if len(with_events) >= _FOLDS - 1:
        ordered = list(dict.fromkeys([*with_events, *subjects]))
        return np.array([ordered.index(subject) % _FOLDS for subject in subjects])[timeline.clip_at]
    moments = np.arange(len(timeline.clip_at))
    step = timeline.sensing.step
    if shared := [clip.moments[::step] for clip in dataset.clips if clip.moments is not None]:
        # A copy goes into the same fold as its original.
        moments = np.concatenate(shared)[np.cumsum(timeline.clip_at >= 0) - 1]
    edges = np.sort(moments[(timeline.events[:-1, 1] + timeline.events[1:, 0]) // 2])
    return np.searchsorted(edges, moments) * _FOLDS // len(timeline.events)


def _best_tree(
    timeline: Timeline, detector: Detector, fold_at: NDArray[np.intp], options: TrainOptions
) -> _Trial:
    """Grow the tree for this detector, at the size that scores best on the inner folds."""
    examples = window_examples(timeline, detector, np.random.default_rng(options.seed))
    classes, depth = len(np.unique(timeline.events[:, 2])), min(options.parameter("depth"), MAX_DEPTH)

    def grown(leaves: int, without_fold: int) -> Movements:
        return grow_tree(
            examples, fold_at[examples.starts] != without_fold, detector.windowing, leaves, depth
        )

    scores = {}
    for per_class in _LEAVES_FOR_A_CLASS:
        leaves = min(MAX_BRANCHES, round(per_class * classes) + 1)
        stages = [grown(leaves, fold) for fold in range(_FOLDS)]
        reported = _reported(timeline, detector.motion, stages, fold_at)
        hits = match_events(timeline.events, reported, timeline.tolerance).sum()
        f1 = 2 * hits / (len(reported) + len(timeline.events))
        scores[leaves] = f1 - _BRANCH_PENALTY * max(len(stage.tree) for stage in stages)
    leaves = max(scores, key=lambda count: scores[count])
    stage = grown(leaves, _FOLDS)
    return _Trial(detector.motion, stage, scores[leaves] if stage.tree else -np.inf)


def _reported(
    timeline: Timeline, motion: Motion, stages: Sequence[Movements], fold_at: NDArray[np.intp]
) -> Rows:
    """The events that are reported outside hidden stretches, each classified by its fold's stage."""
    windowing = stages[0].windowing
    windows = windowing.windows(timeline.moving(motion))
    measures = measure_windows(timeline.signals, windows)
    events = windowing.events(windows, np.choose(fold_at[windows[0]], [s.name(measures) for s in stages]))
    return events[~timeline.hidden[(events[:, 0] + events[:, 1]) // 2]]


def _check_found(dataset: Dataset, timeline: Timeline, trial: _Trial) -> None:
    reported = _reported(timeline, trial.motion, [trial.movements], np.zeros_like(timeline.clip_at))
    found = reported[match_events(timeline.events, reported, timeline.tolerance), 2]
    advice = (
        "a movement must start and end at rest. List only such labels in --activities, or use --method linear"
    )
    if not len(found):
        raise InputError(f"no activity shows as a movement: {advice}")
    rare = [
        dataset.labels[label - 1]
        for label, count in zip(*np.unique(timeline.events[:, 2], return_counts=True), strict=True)
        if 4 * (found == label).sum() < count
    ]
    if rare:
        log.warning("even in training, few events of %s are found: %s", ", ".join(rare), advice)


def _warn_if_cut(timeline: Timeline, trial: _Trial, reach: int) -> None:
    windowing = trial.movements.windowing
    long_event = np.quantile(timeline.events[:, 1] - timeline.events[:, 0], 0.9)
    if reach + 1 < min(windowing.longest_event, long_event):
        log.warning(
            "events are reported whole, but within --max-delay the labels of samples cover only the end of "
            "the longer ones; `--max-delay none` labels them whole"
        )
