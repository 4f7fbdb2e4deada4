"""Training on window features: label the windows, select features, learn a classifier, smooth."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from motegen.base.errors import InputError
from motegen.base.feedback import progress
from motegen.model.reference import for_each_sample, run_stages
from motegen.model.stages.classifiers.scale import MAX_FEATURES
from motegen.model.stages.stage import Stage
from motegen.trainer.dataset import HIDDEN, OTHER, UNSCORED, Clip, Dataset, Truth
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.evaluation.scores import confusion_counts, weighted_f1
from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.features.sets import design_bank
from motegen.trainer.learners.examples import Classifier, Examples
from motegen.trainer.learners.methods import RowLearner, find_method, load
from motegen.trainer.learners.smoothing import Smoothing, candidate_smoothings
from motegen.trainer.options import TrainOptions

MOST_EXAMPLES = 60_000
"""More windows than this only slow training down: those are thinned."""
_WORTH_SMOOTHING = 0.002  # in weighted F1, to pay for more delay and RAM


def learn(dataset: Dataset, options: TrainOptions) -> tuple[Stage, ...]:
    bank = bank_for(dataset, options)
    smoothings = candidate_smoothings(options, bank.timing, dataset.input.rate_hz)
    with progress(f"learning {options.method}", 4) as advance:
        examples = window_examples(dataset, bank)
        advance(1)
        selected = select_features(examples, options)
        advance(1)
        classifier = fit_classifier(examples, options, selected)
        advance(1)
        smoothing = best_smoothing(dataset, bank, options, selected, smoothings)
        advance(1)
    return window_stages(bank, classifier, smoothing)


def bank_for(dataset: Dataset, options: TrainOptions) -> FeatureBank:
    max_delay = options.max_delay_samples(dataset.input.rate_hz)
    return design_bank(str(options.features), dataset.input, options.window_s, options.hop_s, max_delay)


def window_examples(dataset: Dataset, bank: FeatureBank) -> Examples:
    """The labelled rows of the bank. Raises InputError if a class has too few."""
    truths = [window_truth(clip, bank) for clip in dataset.clips]
    truth = np.concatenate(truths)
    counts = np.bincount(truth[truth >= OTHER], minlength=len(dataset.labels) + 1)
    for label in dataset.classes:
        if counts[label] < 2:
            name = repr(dataset.labels[label - 1]) if label else "--other"
            raise InputError(
                f"too little data: {name} labels {counts[label]} of the training windows and needs 2; record "
                f"more, or shorten --window ({bank.window / bank.input.rate_hz:.3g} s) and --hop"
            )
    if len(dataset.classes) < 2:
        raise InputError("too little data: training needs two classes")
    rows = [bank.rows(c)[own >= OTHER] for c, own in zip(dataset.clips, truths, strict=True) if len(own)]
    return Examples(np.concatenate(rows), truth[truth >= OTHER]).thinned(MOST_EXAMPLES)


def window_truth(clip: Clip, bank: FeatureBank) -> Truth:
    """For each row, the truth of more than half of the hop that it labels, or `UNSCORED`.

    A window that touches a `HIDDEN` sample is unscored too, so that training never sees a test signal.
    """
    timing, count = bank.timing, len(bank.rows(clip))
    starts = timing.offset + timing.hop * np.arange(count)
    hops = np.pad(clip.truth, (0, timing.hop), constant_values=UNSCORED)[
        starts[:, None] + np.arange(timing.hop)
    ]
    truth = np.sort(hops)[:, timing.hop // 2]  # a majority holds the median
    agreed = 2 * (hops == truth[:, None]).sum(axis=1) > timing.hop
    return np.where(agreed & ~_touches_hidden(clip, bank), truth, UNSCORED).astype(np.int16)


def _touches_hidden(clip: Clip, bank: FeatureBank) -> NDArray[np.bool_]:
    timing = bank.timing
    starts = timing.offset + timing.hop * np.arange(len(bank.rows(clip)))
    hidden_before = np.cumsum(np.pad(clip.truth == HIDDEN, (1, 0)))
    first = starts - max(bank.window - 1 - timing.delay, timing.delay + 1 - timing.hop)
    first, stop = np.clip([first, starts + timing.delay + 1], 0, len(clip))
    return np.asarray(hidden_before[first] != hidden_before[stop])


def select_features(examples: Examples, options: TrainOptions) -> tuple[int, ...]:
    from motegen.trainer.learners.selection import affordable, correlation, relieff  # they load SciPy

    with repeatably():
        if options.select == "relieff":
            return relieff.select(examples, options.seed)
        if options.select == "cfs":
            return correlation.select(examples, options.seed)
        return (
            tuple(range(examples.width)) if options.select == "none" else affordable.select(examples, options)
        )


def fit_classifier(
    examples: Examples, options: TrainOptions, selected: Sequence[int] | None = None
) -> Classifier:
    """Learn `options.method` on some columns of the examples. Only its counts and seed are read."""
    columns = checked_columns(range(examples.width) if selected is None else selected)
    learner: RowLearner = load(find_method(options.method).classifier)
    with repeatably():
        classifier = learner(examples.with_columns(columns), options)
    return replace(classifier, columns=tuple(columns[index] for index in classifier.columns))


def checked_columns(selected: Sequence[int]) -> tuple[int, ...]:
    if len(selected) > MAX_FEATURES:
        raise InputError(
            f"a classifier takes up to {MAX_FEATURES} features, not {len(selected)}; "
            "use --select, fewer --nodes or a shorter --window"
        )
    return tuple(sorted(map(int, selected)))


def window_stages(bank: FeatureBank, classifier: Classifier, smoothing: Smoothing) -> tuple[Stage, ...]:
    """The whole pipeline, which computes only the features that the classifier reads."""
    return (*bank.stages(classifier.columns), *classifier.stages, *smoothing.stages(classifier))


def best_smoothing(
    dataset: Dataset,
    bank: FeatureBank,
    options: TrainOptions,
    selected: Sequence[int],
    candidates: Sequence[Smoothing],
) -> Smoothing:
    """By two inner folds. Smoothing mends stray errors but wears away short bouts, so it can lose."""
    if len(candidates) == 1:
        return candidates[0]
    size = len(dataset.labels)
    confusions = np.zeros((len(candidates), size + 1, size + 1), np.intp)
    # Inner folds share their samples with these clips, whose test signal must not sway the choice.
    unseen = {id(clip.samples): _touches_hidden(clip, bank) for clip in dataset.clips}
    for split in honest_folds(dataset, 2).splits:
        try:
            classifier = fit_classifier(window_examples(split.train, bank), options, selected)
        except InputError:
            continue  # half of the data is too little for this classifier
        endings = [candidate.stages(classifier) for candidate in candidates]
        for clip in split.test.clips:
            scores = run_stages(classifier.stages, bank.rows(clip)[:, classifier.columns])
            scores[unseen[id(clip.samples)]] = 0
            for confusion, ending in zip(confusions, endings, strict=True):
                labels = for_each_sample(run_stages(ending, scores), bank.timing, len(clip))
                confusion += confusion_counts(clip.truth, labels, size)
    f1 = np.array([weighted_f1(confusion) for confusion in confusions])
    return candidates[int(np.argmax(f1 >= f1.max() - _WORTH_SMOOTHING))]


@contextmanager
def repeatably() -> Iterator[None]:
    """Threads would sum in an order that depends on the cores. Iterations are bounded on purpose."""
    from sklearn.exceptions import ConvergenceWarning

    with _thread_pools().limit(limits=1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


@cache
def _thread_pools() -> Any:
    """Finds the libraries that are loaded, so it must follow the import of scikit-learn."""
    return ThreadpoolController()
