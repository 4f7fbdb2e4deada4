"""The search itself: rounds of trials, each around the best of the rounds before it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from motegen.base.errors import InputError
from motegen.base.feedback import Advance, log
from motegen.trainer.search.recipe import Brief, Frame, Job, Recipe, Trial
from motegen.trainer.search.space import Space
from motegen.trainer.search.workers import Workers

T = TypeVar("T", Frame, Recipe)

ROUNDS = 5
_WORTH_KEEPING = 0.001  # in weighted F1, for a move to be combined with others
_RECIPES_IN_JOB = 4  # more would share more work, and leave cores idle
_SHRINK = 0.72
_NUDGE = 1.2
_SHORT_WINDOW_S = 0.4  # where an activity is too brief for the usual ones


@dataclass
class Search:
    """`trials` holds what has finished, however `run` ends. Their order never depends on timing."""

    space: Space
    brief: Brief
    workers: Workers
    deadline: float | None
    """A `time.monotonic`."""
    advance: Advance
    main: bool = True
    """It tells of each new leader, and goes on beyond the deadline for as long as no model fits."""
    _results: dict[Recipe, Trial | InputError | None] = field(default_factory=dict)

    @property
    def trials(self) -> list[Trial]:
        found = [result for result in self._results.values() if isinstance(result, Trial)]
        return list({trial.model.hash: trial for trial in reversed(found)}.values())[::-1]

    def run(self) -> None:
        """Raises OutOfTimeError at the deadline, and InputError if the data can serve no recipe."""
        space = self.space
        start = self._with_best_nodes(space.start())
        self._round([start, *space.windows(start)])
        if self._leader() is None:
            self._round(space.windows(start, (_SHORT_WINDOW_S,)), weight=0)
        base = self._leader()
        base_recipe = base.recipe if base else start
        moves = space.moves(base_recipe)
        self._round([*moves, *space.resized(base_recipe)])
        if self._leader() is None:
            self._round(space.smallest(), weight=0)
        self._round(self._refinements(base, moves))
        self._round(self._shrunk(), thorough=True)
        if not self.trials:
            raise next(result for result in self._results.values() if isinstance(result, InputError))

    def _deadline_now(self) -> float | None:
        return None if self.main and self._leader() is None else self.deadline

    def _leader(self, recipes: Iterable[Recipe] | None = None) -> Trial | None:
        results = self._results.values() if recipes is None else map(self._results.get, recipes)
        fitting = (result for result in results if isinstance(result, Trial) and result.fits)
        return max(fitting, key=lambda trial: trial.weighted_f1, default=None)

    def _with_best_nodes(self, recipe: Recipe) -> Recipe:
        """Add the best node in turn. Without a limit, ranking features by their cost does that."""
        nodes, most = recipe.frame.nodes, self.brief.budget.nodes
        most = min(most or len(nodes), len(nodes))
        if len(nodes) == 1 or (
            most == len(nodes) and recipe.frame.features and not self.brief.options.select
        ):
            self.advance(1)
            return recipe
        chosen: tuple[str, ...] = ()
        best = None
        for _ in range(most):
            sets = [tuple(n for n in nodes if n in (*chosen, node)) for node in nodes if node not in chosen]
            recipes = [recipe.with_frame(nodes=own) for own in sets]
            self._round(recipes, weight=1 / most)
            leader = self._leader(recipes)
            if leader is None or (best and leader.weighted_f1 < best.weighted_f1 + _WORTH_KEEPING):
                break
            best, chosen = leader, leader.recipe.frame.nodes
        return recipe.with_frame(nodes=chosen or nodes[:1])

    def _refinements(self, base: Trial | None, moves: Sequence[Recipe]) -> list[Recipe]:
        """All the moves that paid at once, and small steps from there."""
        leader = self._leader()
        if leader is None:
            return []
        recipe = leader.recipe
        if base is not None and recipe.frame.features == base.recipe.frame.features:
            paid = (self._leader([move]) for move in moves)
            for trial in paid:
                if trial and trial.weighted_f1 > base.weighted_f1 + _WORTH_KEEPING:
                    recipe = _merged(recipe, base.recipe, trial.recipe)
        frame = recipe.frame
        window_s = frame.window / frame.rate_hz
        recipes = [recipe, *self.space.windows(recipe, (window_s * _NUDGE, window_s / _NUDGE))]
        if frame.jitter:
            recipes.append(recipe.with_frame(jitter=1.6 * frame.jitter))
        return recipes + self.space.resized(recipe)

    def _shrunk(self) -> list[Recipe]:
        """The leader with the last features that fit, and with ever fewer."""
        leader = self._leader()
        if leader is None or leader.feature_count is None or self.brief.options.select is not None:
            return []
        count, recipes = leader.feature_count, []
        if leader.recipe.most_features is None:
            recipes.append(replace(leader.recipe, most_features=2 * count))
        while count := min(count - 1, round(count * _SHRINK)) if count > 6 else count // 2:
            recipes.append(replace(leader.recipe, most_features=count))
        return recipes

    def _round(self, recipes: Iterable[Recipe], weight: float = 1, thorough: bool = False) -> None:
        by_frame: dict[Frame, list[Recipe]] = {}
        leader = self._leader()
        for recipe in recipes:
            if recipe not in self._results:
                self._results[recipe] = None
                by_frame.setdefault(recipe.frame, []).append(recipe)
        error = leader.estimate_error if leader and leader.recipe.method == self.space.methods[0] else ()
        jobs = [
            Job(tuple(own[start : start + size]), error, thorough)
            for frame, own in by_frame.items()
            for size in [_RECIPES_IN_JOB if frame.features else 1]
            for start in range(0, len(own), size)
        ]
        # The longest go first, so that no core works alone at the end.
        jobs.sort(key=lambda job: -(len(job.recipes) if job.recipes[0].frame.features else _RECIPES_IN_JOB))
        tasks = [(job, self.space.datasets.of(job.recipes[0].frame)) for job in jobs]
        if not tasks:
            self.advance(weight)
            return
        for place, results in self.workers.run(self.brief, tasks, self._deadline_now):
            self._results.update(zip(jobs[place].recipes, results, strict=True))
            self.advance(weight / len(jobs))
        if self.main and (best := self._leader()) and best is not leader:
            log.info("best of %d so far: %.3f, %s", len(self.trials), best.weighted_f1, best.description)


def _merged(recipe: Recipe, base: Recipe, move: Recipe) -> Recipe:
    """`recipe` with what `move` changed of `base`, unless it has changed any of that itself."""
    if move.frame.features != base.frame.features:
        return recipe

    def apply(own: T, before: T, after: T, names: Sequence[str]) -> T:
        values = [[getattr(each, name) for name in names] for each in (own, before, after)]
        return replace(own, **dict(zip(names, values[2], strict=True))) if values[0] == values[1] else own

    frame = recipe.frame
    names: tuple[str, ...]
    for names in (("rate_hz", "window", "hop"), ("thrift",), ("jitter",)):
        frame = apply(frame, base.frame, move.frame, names)
    for names in (("method", "counts"), ("smooth",), ("delay_share",)):
        recipe = apply(recipe, base, move, names)
    return replace(recipe, frame=frame)
