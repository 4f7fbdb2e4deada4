"""The choices that the user's options leave open."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from motegen.base.errors import InputError
from motegen.model.input import Input
from motegen.trainer.data.augmentation import has_few_subjects
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.feature_sets import FEATURE_SETS
from motegen.trainer.features.bank import design_bank
from motegen.trainer.learners.selection.estimates import classifier_cost
from motegen.trainer.methods import DEFAULT_FOR_WORN, METHODS
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.points import Counts, FeatureSetup, Point
from motegen.trainer.search.samplings import Sampling, input_at, samplings
from motegen.trainer.search.training_sets import TrainingSets
from motegen.trainer.tasks import task_of_method
from motegen.trainer.tasks.task import Task

_WINDOWS_S = (0.8, 2.0, 3.2)  # beside the feature set's own
_FEW_SUBJECTS = range(3, 9)  # enough to show how subjects differ, and too few to cover it
_MOST_BUFFERED_VALUES = 1_500_000  # spectra of more would take most of the time
_CHEAPEST_FIRST = 8.0  # a cost_exponent at which gains only break ties


@dataclass(frozen=True)
class Space:
    options: TrainOptions
    budget: Budget
    datasets: TrainingSets
    only: tuple[str, ...] = ()
    """If any, the methods that are worth a search."""
    spare_time: Callable[[Input], float] | None = None

    @cached_property
    def methods(self) -> list[str]:
        """The open methods that learn quickly and can keep the delay. The likeliest is first."""
        methods, errors = [], []
        for method in (name for name in self._open if name != self.slow_method):
            try:
                methods.append(self._first_point(method).method)
            except InputError as error:
                errors.append(error)
        if not methods and self.slow_method is None:
            raise errors[0]
        if methods[:2] == ["linear", "lda"] and has_few_subjects(self.recorded):
            # A regression fits the boundary between one person's activities. LDA's holds better on others.
            methods[:2] = "lda", "linear"
        return methods

    @property
    def slow_method(self) -> str | None:
        """The open method whose trials are rationed, if there is one."""
        return next((name for name in self._open if METHODS[name].search.first_effort), None)

    @property
    def task(self) -> Task:
        return task_of_method(self.options.method)

    @property
    def _open(self) -> list[str]:
        return [name for name in open_methods(self.options) if name in self.only or not self.only]

    def slow_points(self, method: str, nodes: tuple[str, ...]) -> list[Point]:
        """Its first trials: at the likeliest rates, and also without a gyroscope where there is one."""
        search = METHODS[method].search
        rates = list(dict.fromkeys(sampling.rate_hz for sampling in self.samplings))[:2]
        setups = [
            FeatureSetup(rate_hz, nodes, None, gyroscope=True, mode=mode)
            for rate_hz, mode in self.samplings
            if rate_hz in rates
        ]
        if len(self.datasets.of(setups[0]).input.channels) > 3 * len(self.recorded.input.nodes):
            setups.append(replace(setups[0], gyroscope=False))
        counts = tuple((name, getattr(self.options, name) or n) for name, n in search.first_size.items())
        return [Point(setup, method, counts, effort=search.first_effort or 1.0) for setup in setups]

    @property
    def recorded(self) -> Dataset:
        return self.datasets.recorded

    @cached_property
    def samplings(self) -> list[Sampling]:
        return samplings(self.options, self.recorded.input, self.spare_time)

    def start(self) -> Point:
        return self._first_point(self.methods[0])

    def _first_point(self, method: str) -> Point:
        rate_hz, mode = self.samplings[0]
        return self.with_method(
            Point(FeatureSetup(rate_hz, self.recorded.input.nodes, None, mode=mode), method), method
        )

    def windows(self, point: Point, lengths_s: tuple[float, ...] = _WINDOWS_S) -> list[Point]:
        setup = point.setup
        if setup.features is None or self.options.window_s is not None:
            return []
        share = None if FEATURE_SETS[setup.features].trailing else setup.hop / setup.window
        points = (self._with_lengths(point, length, share and length * share) for length in lengths_s)
        return [point for point in points if point]

    def moves(self, point: Point) -> list[Point]:
        """Points that differ from this one in one respect."""
        setup = point.setup
        moves = [self._sampled(point, sampling) for sampling in self.samplings]
        moves += [self.with_method(point, name) for name in self.methods if self._worth_trying(name, setup)]
        if setup.features is None:
            moves += [replace(point, delay_share=share) for share in (0.3, 0) if self.options.max_delay_s]
        else:
            moves += self._window_moves(point)
        return [move for move in moves if move and move != point]

    def _worth_trying(self, method: str, setup: FeatureSetup) -> bool:
        search, rules = METHODS[method].search, len(setup.nodes) * len(self.recorded.classes)
        return self._subjects <= search.most_subjects and rules <= search.most_nodes_times_classes

    def resized(self, point: Point) -> list[Point]:
        """With each of the method's sizes."""
        return [replace(point, counts=counts) for counts in self._sizes(point.method)]

    def smallest(self) -> list[Point]:
        """The least that the options allow, whatever the budget."""
        points = []
        for method in [name for name in self.methods if METHODS[name].search.smallest] or self.methods[:1]:
            point = self.with_method(self.start(), method).with_setup(nodes=self.recorded.input.nodes[:1])
            if point.setup.features is None:
                points.append(
                    replace(
                        self._sampled(point, min(self.samplings, key=lambda each: each.rate_hz)) or point,
                        delay_share=0,
                    )
                )
                continue
            point = self._with_features(point, self.options.features or "means") or point
            point = point.with_setup(cost_exponent=_CHEAPEST_FIRST, jitter=0.0)
            counts = self._sizes(method)[0]
            points.append(replace(point, counts=counts, most_features=1, smooth=not self._may_drop_smoothing))
        return points

    def _sampled(self, point: Point, sampling: Sampling) -> Point | None:
        setup, moved = point.setup, point.with_setup(**sampling._asdict())
        if setup.features is None:
            return moved
        return self._with_lengths(moved, setup.window / setup.rate_hz, setup.hop / setup.rate_hz)

    def with_method(self, point: Point, method: str) -> Point:
        setup = point.setup
        if METHODS[method].classifier is None:
            return Point(FeatureSetup(setup.rate_hz, setup.nodes, None, mode=setup.mode), method)
        if setup.features is None:
            features = self.options.features or METHODS[method].defaults["features"]
            jitter = float(self._subjects in _FEW_SUBJECTS and self.options.worn != "either-wrist")
            setup = self._usual_setup(replace(setup, features=features, jitter=jitter))

        def affordable(counts: Counts) -> bool:
            fixed, each = classifier_cost(method, dict(counts), len(self.recorded.classes), setup.hop)
            return bool(fixed[0] + 12 * each[0] <= self.budget.flash_bytes / 2)

        # The largest size is slow to learn, so it waits until its method leads.
        sizes = self._sizes(method)
        counts = [sizes[0], *filter(affordable, sizes[:-1])][-1]
        return replace(point, setup=setup, method=method, counts=counts)

    def with_wearing(self, point: Point, worn: str) -> Point:
        """The turned copies for either wrist already vary the features, and noise on top only blurs them."""
        return point.with_setup(worn=worn, jitter=0.0 if worn == "either-wrist" else point.setup.jitter)

    @property
    def _subjects(self) -> int:
        return len({clip.group for clip in self.recorded.clips})

    @property
    def _may_drop_smoothing(self) -> bool:
        return self.options.smooth in (None, "auto") and self.options.smooth_window_s is None

    def _window_moves(self, point: Point) -> list[Point | None]:
        setup, options = point.setup, self.options
        window_s = setup.window / setup.rate_hz
        moves = [self._with_lengths(point, window_s, window_s * share) for share in (1, 0.5)]
        if self._subjects >= _FEW_SUBJECTS.start:
            moves.append(point.with_setup(jitter=0.0 if setup.jitter else 1.0))
        if options.select is None:
            moves.append(point.with_setup(cost_exponent=0.5))
        if self._may_drop_smoothing:
            moves.append(replace(point, smooth=False))
        if options.features is None:
            moves += [
                self._with_features(point, name)
                for name in self._feature_sets(setup)
                if name != setup.features
            ]
        return moves

    def _feature_sets(self, setup: FeatureSetup) -> list[str]:
        """Those that buffer samples are tried where half of the RAM holds a window of each channel."""

        def affordable(name: str, features: str | None) -> bool:
            dataset = self.datasets.of(replace(setup, features=features))
            channels = sum(channel.node in setup.nodes for channel in dataset.input.channels)
            buffer_bytes = 2 * channels * FEATURE_SETS[name].window_s * setup.rate_hz
            values = channels * sum(map(len, dataset.clips))
            return buffer_bytes <= self.budget.ram_bytes / 2 and values <= _MOST_BUFFERED_VALUES

        # Acceleration alone is prepared already, so it is asked first.
        buffered = [
            name for name in ("time", "inertial") if affordable(name, None) and affordable(name, name)
        ]
        return ["stream", "means", *buffered]

    def _with_features(self, point: Point, name: str) -> Point | None:
        try:
            return replace(point, setup=self._usual_setup(replace(point.setup, features=name)))
        except InputError:
            return None

    def _usual_setup(self, setup: FeatureSetup) -> FeatureSetup:
        return self._designed(setup, self.options.window_s, self.options.hop_s)

    def _with_lengths(self, point: Point, window_s: float, hop_s: float | None) -> Point | None:
        """None if the features cannot have these lengths, or if they would break `--max-delay`."""
        options = self.options
        try:
            setup = self._designed(point.setup, options.window_s or window_s, options.hop_s or hop_s, True)
        except InputError:
            return None
        return replace(point, setup=setup)

    def _designed(
        self, setup: FeatureSetup, window_s: float | None, hop_s: float | None, strict: bool = False
    ) -> FeatureSetup:
        input = input_at(self.recorded.input, Sampling(setup.rate_hz, setup.mode), self.options)
        max_delay = self.options.max_delay_samples(setup.rate_hz)
        bank = design_bank(str(setup.features), input, window_s, hop_s, max_delay)
        if strict and max_delay is not None and bank.timing.delay > max_delay and not self.options.window_s:
            raise InputError("the window is longer than --max-delay allows")
        return replace(setup, window=bank.window, hop=bank.hop)

    def _sizes(self, method: str) -> list[Counts]:
        """Rising. Those that the user gave stay as given."""
        sizes = METHODS[method].search.sizes
        counts = (
            tuple((name, getattr(self.options, name) or n) for name, n in size.items()) for size in sizes
        )
        return list(dict.fromkeys(counts))


def open_methods(options: TrainOptions) -> list[str]:
    """Those that take every given option, the likeliest first. Raises InputError if there are none."""
    if options.method is not None:
        options.completed()
        return [options.method]
    takers = []
    for name in METHODS:
        with suppress(InputError):
            replace(options, method=name).completed()
            takers.append(name)
    if not takers:
        raise InputError("no method takes all of the given options; name one with --method")
    ranks = {name: rank for name in takers if (rank := METHODS[name].search.rank)}
    if (likeliest := DEFAULT_FOR_WORN.get(str(options.worn))) in ranks:
        ranks[likeliest] = 0
    return sorted(ranks, key=ranks.__getitem__) or takers[:1]


def with_implied_method(options: TrainOptions, has_background: bool) -> TrainOptions:
    """Names the method where background, or an option, asks for another task than the default one."""
    method = open_methods(options)[0]
    if has_background and options.method is None:
        method = next(name for name in METHODS if task_of_method(name).takes_background)
        open_methods(replace(options, method=method))
    return options if task_of_method(method) == task_of_method(None) else replace(options, method=method)
