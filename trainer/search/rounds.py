"""The search itself: rounds of trials, each around the best of the rounds before it."""

import pkgutil
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from motegen.base.errors import InputError
from motegen.base.feedback import Advance, log
from motegen.trainer.data.augmentation import has_few_subjects
from motegen.trainer.methods import DEFAULT_FOR_WORN, find_method
from motegen.trainer.search.front import most_tolerant, winner
from motegen.trainer.search.points import FeatureSetup, Job, Point, SearchSettings, Trial
from motegen.trainer.search.space import Space
from motegen.trainer.search.workers import Workers

T = TypeVar("T", FeatureSetup, Point)

ROUNDS = 8
CONTENDING = 0.025
"""In weighted F1: a method that is further behind the best cannot catch up."""
_HOPELESS = 0.06  # the same, before a method has had its long training or its best settings
GRACE_S = 10
"""How long the search goes on beyond its time limit, if no model fits yet."""
_HURRY_S = 120  # with less time, a slow method starts with a very short training, so as to have some model
_HURRIED_EFFORT, _WIDE_EFFORT = 0.1, 0.6
_WORTH_KEEPING = 0.001  # in weighted F1, for a move to be combined with others
_POINTS_IN_JOB = 4  # more would share more work, and leave cores idle
_SHRINK = 0.72
_NUDGE = 1.2
_SHORT_WINDOW_S = 0.4  # where an activity is too brief for the usual ones


@dataclass
class Search:
    """`trials` holds what has finished, however `run` ends. Their order never depends on timing."""

    space: Space
    settings: SearchSettings
    workers: Workers
    deadline: float | None
    """A `time.monotonic`."""
    advance: Advance
    main: bool = True
    """It tells of each new leader, and takes `GRACE_S` more for its first model."""
    _results: dict[Point, Trial | InputError | None] = field(default_factory=dict)
    _defaults: list[Point] = field(default_factory=list)
    """The recipes that hold up best on new wearers, the preferred one first."""

    @property
    def trials(self) -> list[Trial]:
        found = [result for result in self._results.values() if isinstance(result, Trial)]
        firsts: dict[int, Trial] = {}
        for trial in found:
            firsts.setdefault(trial.model.hash, trial)
        return list(firsts.values())

    @property
    def winner(self) -> Trial | None:
        """None if nothing fits."""
        trials = [trial for trial in self.trials if trial.point.setup.worn is None]
        defaults = [trial for point in self._defaults if (trial := self._leader([point]))]
        best = winner(trials, defaults, self.settings.budget)
        best = best and next(trial for trial in self.trials if trial.model.hash == best.model.hash)
        tolerant = [trial for trial in self.trials if trial.point.setup.worn is not None]
        return best and most_tolerant(best, tolerant, self.space.task.price_of_tolerance)

    def run(self) -> None:
        """Raises OutOfTimeError at the deadline, and InputError if the data can serve no point."""
        if rounds := find_method(self.settings.options.method).search.rounds:
            for points in pkgutil.resolve_name(f"{__package__}.{rounds}")(self.space, self._leader):
                self._defaults = self._defaults or points[:2]
                self._round(points, weight=ROUNDS / 3)
        else:
            self._usual_rounds()
        if not self.trials:
            raise next(result for result in self._results.values() if isinstance(result, InputError))

    def _usual_rounds(self) -> None:
        base = self._first_rounds() if self.space.methods else None
        if self.space.slow_method:
            self._slow_rounds(self.space.slow_method)
        if base:
            self._quick_rounds(base)
        self._round(self._tolerant() if self.main else [])
        self._round(self._shrunk(), thorough=True)

    def _first_rounds(self) -> Point:
        """Tries the likeliest method that learns quickly, and returns its best point."""
        start = self._with_best_nodes(self.space.start())
        self._defaults.append(start)
        self._round([start, *self.space.windows(start)])
        if self._leader() is None:
            self._round(self.space.windows(start, (_SHORT_WINDOW_S,)), weight=0)
        leader = self._leader()
        return leader.point if leader else start

    def _quick_rounds(self, base: Point) -> None:
        """Changes one thing at a time, and then combines the changes that paid."""
        moves = self.space.moves(base)
        if self._quick_methods_trail():  # then only those are worth trying that share its features
            moves = [move for move in moves if move.setup == base.setup]
        self._round([*moves, *self.space.resized(base)])
        if self._quick_leader() is None:
            self._round(self.space.smallest(), weight=0)
        self._round(self._refinements(self._leader([base]), moves))

    def _slow_rounds(self, method: str) -> None:
        """A short training shows whether a long one could win, and at which rate."""
        rival, nodes = self._leader(), self.space.recorded.input.nodes
        points = self.space.slow_points(method, nodes)
        if (self.settings.budget.nodes or len(nodes)) < len(nodes):
            nodes = (rival.point if rival else self._with_best_nodes(points[0])).setup.nodes
            points = self.space.slow_points(method, nodes)
        full = find_method(method).search.full_effort
        usual = replace(points[0], effort=full)
        self._defaults.insert(0, usual)
        if self.main and not rival and self.deadline and self.deadline < time.monotonic() + _HURRY_S:
            self._round([replace(usual, effort=_HURRIED_EFFORT)], weight=0)
        self._round(points[:2] if usual in points else points)
        best = self._leader(points)
        if usual in points or best is None or (rival and best.merit < rival.merit - _HOPELESS):
            self.advance(1)
            return
        long = [usual, replace(best.point, effort=full)]
        if best.point.setup == usual.setup and not self.settings.options.width:
            # Where the budget did not bind, try as much more as it holds. Otherwise offer a smaller one.
            width = (best.model.origin.recipe or {})["width"]
            other = 2 * width + width // 2 if width == dict(usual.counts)["width"] else max(2, width // 2)
            if other > width or self.main:  # nobody sees the offers of a second search
                effort = full if other < width else _WIDE_EFFORT
                long.append(replace(usual, counts=(("width", other),), effort=effort))
        self._round(long)

    def _tolerant(self) -> list[Point]:
        """The winner's nearest kin that tolerate more ways of wearing the node."""
        best, space = self.winner, self.space
        if best is None or self.settings.options.worn is not None or len(best.model.used_nodes) > 1:
            return []
        slow = [trial for trial in self.trials if trial.fits and trial.point.method == space.slow_method]
        ranked = sorted(slow, key=lambda trial: (trial is not best, -trial.merit))
        networks = list(dict.fromkeys(replace(trial.point, effort=1.0) for trial in ranked))
        wearings, points = space.task.wearings(space.recorded), []
        for worn in wearings:
            kin = DEFAULT_FOR_WORN[worn]
            if kin not in space.methods or best.point.method == space.slow_method:
                points += [point.with_setup(worn=worn) for point in networks[: 2 // len(wearings)]]
            else:
                points.append(space.with_wearing(space.with_method(best.point, kin), worn))
        return points

    def _deadline_now(self) -> float | None:
        if self.deadline is not None and self.main and self._leader() is None:
            return self.deadline + GRACE_S
        return self.deadline

    def _leader(self, points: Iterable[Point] | None = None) -> Trial | None:
        results = self._results.values() if points is None else map(self._results.get, points)
        fitting = (result for result in results if isinstance(result, Trial) and result.fits)
        return max(fitting, key=lambda trial: trial.merit, default=None)

    def _quick_leader(self) -> Trial | None:
        """The leader among the methods that learn quickly."""
        return self._leader(
            point
            for point in self._results
            if point.method != self.space.slow_method and not point.setup.worn
        )

    def _quick_methods_trail(self) -> bool:
        quick, best = self._quick_leader(), self._leader()
        return quick is not None and best is not None and quick.merit < best.merit - _HOPELESS

    def _with_best_nodes(self, point: Point) -> Point:
        """Add the best node in turn. Without a limit, ranking features by their cost does that."""
        nodes, most = point.setup.nodes, self.settings.budget.nodes
        most = min(most or len(nodes), len(nodes))
        if len(nodes) == 1 or (
            most == len(nodes) and point.setup.features and not self.settings.options.select
        ):
            self.advance(1)
            return point
        chosen: tuple[str, ...] = ()
        best = None
        for _ in range(most):
            sets = [tuple(n for n in nodes if n in (*chosen, node)) for node in nodes if node not in chosen]
            points = [point.with_setup(nodes=each) for each in sets]
            self._round(points, weight=1 / most)
            leader = self._leader(points)
            if leader is None or (best and leader.merit < best.merit + _WORTH_KEEPING):
                break
            best, chosen = leader, leader.point.setup.nodes
        return point.with_setup(nodes=chosen or nodes[:1])

    def _refinements(self, base: Trial | None, moves: Sequence[Point]) -> list[Point]:
        """All the moves that paid at once, and small steps from there."""
        leader = self._quick_leader()
        if leader is None or self._quick_methods_trail():
            return []
        if has_few_subjects(self.space.recorded):  # such folds cannot show which moves paid
            return []
        point = leader.point
        if base is not None and point.setup.features == base.point.setup.features:
            paid = (self._leader([move]) for move in moves)
            for trial in paid:
                if trial and trial.merit > base.merit + _WORTH_KEEPING:
                    point = _merged(point, base.point, trial.point)
        setup = point.setup
        window_s = setup.window / setup.rate_hz
        points = [point, *self.space.windows(point, (window_s * _NUDGE, window_s / _NUDGE))]
        if setup.jitter:
            points.append(point.with_setup(jitter=1.6 * setup.jitter))
        return points + self.space.resized(point)

    def _shrunk(self) -> list[Point]:
        """The leader with the last features that fit, and with ever fewer."""
        leader = self._quick_leader()
        if leader is None or leader.feature_count is None or self.settings.options.select is not None:
            return []
        count, points = leader.feature_count, []
        if leader.point.most_features is None:
            points.append(replace(leader.point, most_features=2 * count))
        while count := min(count - 1, round(count * _SHRINK)) if count > 6 else count // 2:
            points.append(replace(leader.point, most_features=count))
        return points

    def _round(self, points: Iterable[Point], weight: float = 1, thorough: bool = False) -> None:
        by_setup: dict[FeatureSetup, list[Point]] = {}
        leader = self._leader()
        for point in points:
            if point not in self._results:
                self._results[point] = None
                by_setup.setdefault(point.setup, []).append(point)
        guide = self._quick_leader()
        error = guide.estimate_error if guide and guide.point.method == self.space.methods[0] else ()
        jobs = [
            Job(tuple(sharing[start : start + size]), error, thorough)
            for setup, sharing in by_setup.items()
            for size in [_POINTS_IN_JOB if setup.features else 1]
            for start in range(0, len(sharing), size)
        ]
        # The longest go first, so that no core works alone at the end.
        jobs.sort(key=lambda job: -(len(job.points) if job.points[0].setup.features else _POINTS_IN_JOB))
        tasks = [(job, self.space.datasets.of(job.points[0].setup)) for job in jobs]
        if not tasks:
            self.advance(weight)
            return
        for place, results in self.workers.run(self.settings, tasks, self._deadline_now):
            self._results.update(zip(jobs[place].points, results, strict=True))
            self.advance(weight / len(jobs))
        if self.main and (best := self._leader()) and best is not leader:
            log.info("best of %d so far: %.3f, %s", len(self.trials), best.merit, best.description)


def _merged(point: Point, base: Point, move: Point) -> Point:
    """`point` with what `move` changed of `base`, unless it has changed any of that itself."""
    if move.setup.features != base.setup.features:
        return point

    def apply(current: T, before: T, after: T, names: Sequence[str]) -> T:
        values = [[getattr(each, name) for name in names] for each in (current, before, after)]
        return (
            replace(current, **dict(zip(names, values[2], strict=True)))
            if values[0] == values[1]
            else current
        )

    setup = point.setup
    names: tuple[str, ...]
    for names in (("rate_hz", "mode", "window", "hop"), ("cost_exponent",), ("jitter",)):
        setup = apply(setup, base.setup, move.setup, names)
    for names in (("method", "counts"), ("smooth",), ("delay_share",)):
        point = apply(point, base, move, names)
    return replace(point, setup=setup)
