"""The choices that the user's options leave open."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from motegen.base.errors import InputError
from motegen.model.sensors import find_sensor
from motegen.trainer.dataset import Dataset
from motegen.trainer.features.sets import FEATURE_SETS, design_bank
from motegen.trainer.learners.methods import METHODS
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.estimates import classifier_cost
from motegen.trainer.search.recipe import Counts, Frame, Recipe
from motegen.trainer.search.training_sets import TrainingSets

# The others cost as much or more for the same score, and each would add a chance to win by luck.
_METHODS = ("linear", "lda", "mlp", "forest", "tree", "thresholds")
_USUAL_RATE_HZ = 24  # the lowest that keeps the harmonics of a gait
_LOWEST_RATE_HZ = 10
_WINDOWS_S = (0.8, 2.0, 3.2)  # beside the feature set's own
_MOST_THRESHOLD_RULES = 12  # nodes times classes; beyond that its own search takes most of the time
_FEW_WEARERS = range(3, 9)  # enough to show how wearers differ, and too few to cover it
_MOST_BUFFERED_VALUES = 1_500_000  # spectra of more would take most of the time
_MISERLY = 8.0  # a thrift at which gains only break ties
_SIZES: dict[tuple[str, ...], list[tuple[int, ...]]] = {
    ("depth",): [(2,), (3,), (4,), (6,), (8,)],
    ("trees", "depth"): [(3, 3), (4, 4), (6, 5), (10, 6), (16, 8)],
    ("hidden",): [(4,), (8,), (16,), (32,)],
    ("instances",): [(4,), (8,), (16,), (32,)],
}


@dataclass(frozen=True)
class Space:
    options: TrainOptions
    budget: Budget
    datasets: TrainingSets

    @cached_property
    def methods(self) -> list[str]:
        """The open methods that can keep the lengths and the delay. The likeliest is first."""
        methods, errors = [], []
        for method in open_methods(self.options):
            try:
                methods.append(self._first_recipe(method).method)
            except InputError as error:
                errors.append(error)
        if not methods:
            raise errors[0]
        return methods

    @property
    def recorded(self) -> Dataset:
        return self.datasets.recorded

    @cached_property
    def rates(self) -> list[float]:
        """Whole fractions of the recordings' rate, or the sensor's nearest. The likeliest is first."""
        own = self.recorded.input.rate_hz
        if self.options.rate_hz is not None:
            return [own]
        divisor = max(1, int(own / _USUAL_RATE_HZ))
        rates = [own / divisor, own / (2 * divisor), own / max(1, divisor // 2)]
        if self.options.sensor:
            rates = [find_sensor(self.options.sensor).nearest_rate(rate) for rate in rates]
        usable = [round(rate, 3) for rate in rates if _LOWEST_RATE_HZ <= rate <= own * 1.001]
        return list(dict.fromkeys(usable)) or [own]

    def start(self) -> Recipe:
        return self._first_recipe(self.methods[0])

    def _first_recipe(self, method: str) -> Recipe:
        return self.with_method(Recipe(Frame(self.rates[0], self.recorded.input.nodes, None), method), method)

    def windows(self, recipe: Recipe, lengths_s: tuple[float, ...] = _WINDOWS_S) -> list[Recipe]:
        frame = recipe.frame
        if frame.features is None or self.options.window_s is not None:
            return []
        share = None if FEATURE_SETS[frame.features].trailing else frame.hop / frame.window
        recipes = (self._framed(recipe, length, share and length * share) for length in lengths_s)
        return [recipe for recipe in recipes if recipe]

    def moves(self, recipe: Recipe) -> list[Recipe]:
        """Recipes that differ from this one in one respect."""
        frame = recipe.frame
        moves = [self.at_rate(recipe, rate) for rate in self.rates]
        # LDA costs what linear costs, and its assumptions only pay where data is scarce.
        skipped = {
            "lda": self._wearers >= _FEW_WEARERS.stop,
            "thresholds": len(frame.nodes) * len(self.recorded.classes) > _MOST_THRESHOLD_RULES,
        }
        moves += [self.with_method(recipe, method) for method in self.methods if not skipped.get(method)]
        if frame.features is None:
            moves += [replace(recipe, delay_share=share) for share in (0.3, 0) if self.options.max_delay_s]
        else:
            moves += self._window_moves(recipe)
        return [move for move in moves if move and move != recipe]

    def resized(self, recipe: Recipe) -> list[Recipe]:
        """With each of the method's sizes."""
        return [replace(recipe, counts=counts) for counts in self._sizes(recipe.method)]

    def smallest(self) -> list[Recipe]:
        """The least that the options allow, whatever the budget."""
        recipes = []
        for method in [method for method in self.methods if method in ("tree", "linear")] or self.methods[:1]:
            recipe = self.with_method(self.start(), method).with_frame(nodes=self.recorded.input.nodes[:1])
            if recipe.frame.features is None:
                recipes.append(replace(self.at_rate(recipe, min(self.rates)) or recipe, delay_share=0))
                continue
            recipe = self._with_features(recipe, self.options.features or "means") or recipe
            recipe = recipe.with_frame(thrift=_MISERLY, jitter=0.0)
            counts = self._sizes(method)[0]
            recipes.append(
                replace(recipe, counts=counts, most_features=1, smooth=not self._may_drop_smoothing)
            )
        return recipes

    def at_rate(self, recipe: Recipe, rate_hz: float) -> Recipe | None:
        frame, moved = recipe.frame, recipe.with_frame(rate_hz=rate_hz)
        if frame.features is None:
            return moved
        return self._framed(moved, frame.window / frame.rate_hz, frame.hop / frame.rate_hz)

    def with_method(self, recipe: Recipe, method: str) -> Recipe:
        frame = recipe.frame
        if "features" not in METHODS[method].defaults:
            return Recipe(Frame(frame.rate_hz, frame.nodes, None), method)
        if frame.features is None:
            features = self.options.features or METHODS[method].defaults["features"]
            jitter = float(self._wearers in _FEW_WEARERS)
            frame = self._usual_frame(replace(frame, features=features, jitter=jitter))

        def affordable(counts: Counts) -> bool:
            fixed, each = classifier_cost(method, counts, len(self.recorded.classes), frame.hop)
            return bool(fixed[0] + 12 * each[0] <= self.budget.flash_bytes / 2)

        # The largest size is slow to learn, so it waits until its method leads.
        sizes = self._sizes(method)
        counts = [sizes[0], *filter(affordable, sizes[:-1])][-1]
        return replace(recipe, frame=frame, method=method, counts=counts)

    @property
    def _wearers(self) -> int:
        return len({clip.wearer for clip in self.recorded.clips})

    @property
    def _may_drop_smoothing(self) -> bool:
        return self.options.smooth in (None, "auto") and self.options.smooth_window_s is None

    def _window_moves(self, recipe: Recipe) -> list[Recipe | None]:
        frame, options = recipe.frame, self.options
        window_s = frame.window / frame.rate_hz
        moves = [self._framed(recipe, window_s, window_s * share) for share in (1, 0.5)]
        if self._wearers >= _FEW_WEARERS.start:
            moves.append(recipe.with_frame(jitter=0.0 if frame.jitter else 1.0))
        if options.select is None:
            moves.append(recipe.with_frame(thrift=0.5))
        if self._may_drop_smoothing:
            moves.append(replace(recipe, smooth=False))
        if options.features is None:
            moves += [
                self._with_features(recipe, name)
                for name in self._feature_sets(frame)
                if name != frame.features
            ]
        return moves

    def _feature_sets(self, frame: Frame) -> list[str]:
        """Those that buffer samples are tried where half of the RAM holds a window of each channel."""

        def affordable(name: str, features: str | None) -> bool:
            dataset = self.datasets.at(frame.rate_hz, features)
            channels = sum(channel.node in frame.nodes for channel in dataset.input.channels)
            buffer_bytes = 2 * channels * FEATURE_SETS[name].window_s * frame.rate_hz
            values = channels * sum(map(len, dataset.clips))
            return buffer_bytes <= self.budget.ram_bytes / 2 and values <= _MOST_BUFFERED_VALUES

        # Acceleration alone is prepared already, so it is asked first.
        buffered = [
            name for name in ("time", "inertial") if affordable(name, None) and affordable(name, name)
        ]
        return ["stream", "means", *buffered]

    def _with_features(self, recipe: Recipe, name: str) -> Recipe | None:
        try:
            return replace(recipe, frame=self._usual_frame(replace(recipe.frame, features=name)))
        except InputError:
            return None

    def _usual_frame(self, frame: Frame) -> Frame:
        return self._designed(frame, self.options.window_s, self.options.hop_s)

    def _framed(self, recipe: Recipe, window_s: float, hop_s: float | None) -> Recipe | None:
        """None if the features cannot have these lengths, or if they would break `--max-delay`."""
        options = self.options
        try:
            frame = self._designed(recipe.frame, options.window_s or window_s, options.hop_s or hop_s, True)
        except InputError:
            return None
        return replace(recipe, frame=frame)

    def _designed(
        self, frame: Frame, window_s: float | None, hop_s: float | None, strict: bool = False
    ) -> Frame:
        input = replace(self.recorded.input, rate_millihz=round(frame.rate_hz * 1000))
        max_delay = self.options.max_delay_samples(frame.rate_hz)
        bank = design_bank(str(frame.features), input, window_s, hop_s, max_delay)
        if strict and max_delay is not None and bank.timing.delay > max_delay and not self.options.window_s:
            raise InputError("the window is longer than --max-delay allows")
        return replace(frame, window=bank.window, hop=bank.hop)

    def _sizes(self, method: str) -> list[Counts]:
        """Rising. Those that the user gave stay as given."""
        takes = METHODS[method].defaults
        names = max((names for names in _SIZES if set(names) <= set(takes)), key=len, default=())
        sizes = (zip(names, size, strict=True) for size in _SIZES.get(names, [()]))
        return list(
            dict.fromkeys(tuple((n, getattr(self.options, n) or c) for n, c in size) for size in sizes)
        )


def open_methods(options: TrainOptions) -> list[str]:
    """Those that take every given option, the likeliest first. Raises InputError if there are none."""
    if options.method is not None:
        options.completed()
        return [options.method]
    takers = []
    for name, method in METHODS.items():
        with suppress(InputError):
            replace(options, method=name).completed()
            takers += [name] if method.classifier or name in _METHODS else []
    if not takers:
        raise InputError("no method takes all of the given options; name one with --method")
    return [method for method in _METHODS if method in takers] or takers[:1]
