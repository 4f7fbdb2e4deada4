"""The tree that names a window or rejects it, trained on more subjects than the data holds."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation
from sklearn.tree import DecisionTreeClassifier

from motegen.base.runs import Runs
from motegen.model.stages.movements.measures import LENGTH, MAX_ROWS, Measure, measure_windows
from motegen.model.stages.movements.motion import COARSE_P_ONE, LOAD, MAX_TURN, SIGNALS, TURN, VIGOUR
from motegen.model.stages.movements.windows import Branch, Guard, Movements, Windowing, measure_range
from motegen.model.stages.spread import SPREAD_MAX
from motegen.model.stages.stage import Rows
from motegen.trainer.learners.movements.detector import Detector, nearest_windows
from motegen.trainer.learners.movements.detector_rows import DetectorRows

_VARIANTS = 12
_TILT_DEGREES = 7.0
_LIVELIER = 1.5
_SAME_EVENT = 0.5  # intersection over union
_FRAGMENT = 0.2
_MOST_REJECTS = 1500
_STRAY_WEIGHT = 0.3
_SLOWER = 1.4
_WIDER = 1.3
_EVENT_WEIGHT = 2
_LEAST_CHANGE = COARSE_P_ONE // 4
_P: tuple[Measure, ...] = ("start", "end", "change", "rise", "dip")
_ASKED: tuple[tuple[Measure, ...], ...] = (
    _P,
    _P,
    _P,
    ("rise", "dip", "swing", "order"),
    ("high",),
    ("high", "sum"),
)
"""By signal. The load's own level differs between sensors, and so is left out."""

Question = tuple[int, Measure]


@dataclass(frozen=True, eq=False)
class Examples:
    """A row for each window."""

    questions: list[Question]
    answers: Rows
    truth: Rows
    weights: NDArray[np.float64]
    starts: NDArray[np.intp]


def window_examples(line: DetectorRows, detector: Detector, rng: np.random.Generator) -> Examples:
    """The detector's windows, then copies with more or less movement and with turned nodes."""
    nodes = range(line.spreads.shape[1])
    questions: list[Question] = [(LENGTH, "sum")]
    questions += [
        (1 + len(SIGNALS) * n + s, m) for n in nodes for s, asked in enumerate(_ASKED) for m in asked
    ]
    parts = []
    for variant in range(_VARIANTS):
        motion, factor = detector.motion, _LIVELIER ** rng.uniform(-1, 1) if variant else 1
        if motion.spread_limit < SPREAD_MAX:
            motion = replace(motion, spread_limit=int(motion.spread_limit * factor**2))
        if motion.turn_limit < MAX_TURN:
            motion = replace(motion, turn_limit=round(motion.turn_limit * factor))
        windows = detector.windowing.windows(line.moving(motion))
        truth = _truth(line, detector.windowing, windows)
        rejects = np.flatnonzero(truth == 0)
        truth[rng.permutation(rejects)[_MOST_REJECTS:]] = -1
        weights = np.where(truth, _EVENT_WEIGHT, max(1, len(rejects) / _MOST_REJECTS))[truth >= 0]
        strays = _strays(line, rng)
        starts, stops = (
            np.append(own[truth >= 0], stray) for own, stray in zip(windows, strays, strict=True)
        )
        measures = measure_windows(_askew(line, rng) if variant else line.signals, (starts, stops))
        answers = np.column_stack([measures[measure][:, column] for column, measure in questions])
        if variant:
            answers = _restyled(answers, questions, rng)
        added = (0, len(strays[0]))
        parts.append(
            (
                answers,
                np.pad(truth[truth >= 0], added),
                np.pad(weights, added, constant_values=_STRAY_WEIGHT),
                starts,
            )
        )
    return Examples(questions, *(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _truth(line: DetectorRows, windowing: Windowing, windows: Runs) -> Rows:
    """A label, 0 to reject, or -1 for a window that would teach neither."""
    truth = np.zeros(len(windows[0]), np.int64)
    if len(truth):
        # Each event as the window that would be reported so.
        starts, stops, labels = line.events.T
        wanted = [np.minimum(starts + np.array(windowing.leads)[labels - 1], stops), stops + windowing.lag]
        places, shares = nearest_windows(windows, np.column_stack(wanted))
        truth[places[shares >= _FRAGMENT]] = -1
        truth[_touch(line.hidden, windows)] = -1
        truth[places[shares >= _SAME_EVENT]] = line.events[shares >= _SAME_EVENT, 2]
    return truth


def _strays(line: DetectorRows, rng: np.random.Generator) -> Runs:
    """Stretches as long as events, outside any. They teach rejection where other movements are few."""
    taken = line.hidden | (line.clip_at < 0)
    for start, stop, _ in line.events:
        taken[start:stop] = True
    lengths = np.minimum(line.events[:, 1] - line.events[:, 0], MAX_ROWS)
    starts = rng.integers(len(taken), size=len(lengths))
    stops = np.minimum(starts + lengths, len(taken))
    clear = ~_touch(taken, (starts, stops))
    return starts[clear], stops[clear]


def _touch(marked: NDArray[np.bool_], windows: Runs) -> NDArray[np.bool_]:
    before = np.cumsum(np.pad(marked, (1, 0)))
    return before[windows[1]] > before[windows[0]]


def _askew(line: DetectorRows, rng: np.random.Generator) -> Rows:
    """The signals with each node of each clip tilted at random."""
    signals = line.signals.copy()
    for first in range(1, signals.shape[1], len(SIGNALS)):
        tilts = Rotation.from_rotvec(rng.normal(0, _TILT_DEGREES, (line.clip_at.max() + 1, 3)), degrees=True)
        p = signals[:, first : first + LOAD]
        p[:] = np.rint(np.einsum("nij,nj->ni", tilts.as_matrix()[line.clip_at], p))
    return signals


def _restyled(answers: Rows, questions: list[Question], rng: np.random.Generator) -> Rows:
    """Roughly the answers if each movement were slower or quicker, and wider or narrower."""
    slower, wider = (most ** rng.uniform(-1, 1, len(answers)) for most in (_SLOWER, _WIDER))
    paced = answers.astype(np.float64)
    for values, (column, measure) in zip(paced.T, questions, strict=True):
        signal = (column - 1) % len(SIGNALS)
        if column == LENGTH or measure == "order":
            values *= slower
        elif signal == VIGOUR:
            values -= 2 * np.log2(slower)
        elif signal in (LOAD, TURN) and measure != "sum":
            values *= wider / slower
        elif measure not in ("start", "end"):
            values *= wider
    return np.rint(paced).astype(np.int64)


def grow_tree(
    examples: Examples, chosen: NDArray[np.bool_], windowing: Windowing, leaves: int, depth: int
) -> Movements:
    """From the `chosen` examples. The tree is empty if it would treat every window alike."""
    answers, truth = examples.answers[chosen], examples.truth[chosen]
    if len(np.unique(truth)) < 2:
        return Movements(windowing, ())
    learner = DecisionTreeClassifier(
        criterion="entropy", max_leaf_nodes=leaves, max_depth=depth, random_state=0
    )
    tree = learner.fit(answers, truth, examples.weights[chosen]).tree_

    def below(node: int, place: int) -> tuple[int, list[Branch]]:
        """The way to a node, and its branches if they start at `place`."""
        if tree.children_left[node] < 0:
            return -int(learner.classes_[tree.value[node].argmax()]), []
        column, measure = examples.questions[int(tree.feature[node])]
        limit = int(np.floor(tree.threshold[node]))
        low, high = measure_range(column, measure)
        if not low <= limit < high:  # only restyled answers lie beyond it
            return below(tree.children_right[node] if limit < low else tree.children_left[node], place)
        at_most, earlier = below(tree.children_left[node], place + 1)
        above, later = below(tree.children_right[node], place + 1 + len(earlier))
        if at_most == above:
            return above, []
        return place, [Branch(column, measure, limit, at_most, above), *earlier, *later]

    stage = Movements(windowing, tuple(below(0, 0)[1]))
    guards = (_guards(examples.questions, answers[truth == label], label) for label in sorted(stage.labels))
    return replace(stage, guards=tuple(chain(*guards)))


def _guards(questions: list[Question], answers: Rows, label: int) -> list[Guard]:
    """A tree tells apart only what it has seen. So ask for half of any change of posture that nearly all
    of a class's windows show, on the node that changes most."""
    places = [place for place, (_, measure) in enumerate(questions) if measure == "change"]
    low, high = np.quantile(answers[:, places], [0.05, 0.95], axis=0)
    least = np.where(low > 0, low, np.minimum(high, 0))
    first = int(np.argmax(abs(least))) // 3 * 3
    return [
        Guard(label, questions[places[axis]][0], int(least[axis] / 2))
        for axis in range(first, first + 3)
        if abs(least[axis]) >= _LEAST_CHANGE
    ]
