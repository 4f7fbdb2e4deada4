"""Accuracy against the number of features, which each fold ranks for itself."""

from functools import partial

import numpy as np

from motegen.base.errors import InputError
from motegen.trainer.evaluation.scores import Counts, pooled_confusion, run_model, weighted_f1
from motegen.trainer.learners.smoothing import candidate_smoothings
from motegen.trainer.learners.windows import bank_for, fit_classifier, repeatably, window_stages
from motegen.trainer.options import TrainOptions
from motegen.trainer.robustness import training_clips
from motegen.trainer.search.estimates import Basket, Shelf
from motegen.trainer.search.ranking import rank_features
from motegen.trainer.search.wearers import worn_examples
from motegen.trainer.studies.bench import Bench
from motegen.trainer.studies.tables import Record
from motegen.trainer.studies.variants import on_windows, quantities_of
from motegen.trainer.training import assemble

_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_MOST_RANKED = 4000
_MOST_FITTED = 8000


def feature_curve(bench: Bench) -> tuple[Record, ...]:
    options = on_windows(bench.options).completed()
    calls = {fold: partial(_confusions, bench, fold, options) for fold in range(len(bench.folds.splits))}
    try:
        folds = list(bench.run("numbers of features", calls).values())
    except InputError as error:
        bench.notes.append(f"left out the numbers of features: {error}")
        return ()
    if options.smooth == "auto" and options.smooth_window_s is None:
        bench.notes.append("the numbers of features are scored without smoothing; --smooth scores adds it")
    return tuple(
        {
            "method": options.method,
            "feature_set": options.features,
            "feature_count": count,
            "weighted_f1": weighted_f1(np.sum([fold[count] for fold in folds], axis=0)),
        }
        for count in folds[0]
    )


def _confusions(bench: Bench, fold: int, options: TrainOptions) -> dict[int, Counts]:
    split = bench.narrowed(quantities=quantities_of(options)).folds.splits[fold]
    bank = bank_for(split.train, options)
    worn = worn_examples(training_clips(split.train, options), bank).thinned(_MOST_FITTED)
    free, boundless, pool = Basket(Shelf(bank), np.zeros(4)), np.full(4, np.inf), range(len(bank.columns))
    with repeatably():
        order = rank_features(worn.thinned(_MOST_RANKED), pool, free, boundless, np.ones(4), 0, _COUNTS[-1])
    smoothing = candidate_smoothings(options, bank.timing, bank.input.rate_hz)[0]
    confusions = {}
    for count in dict.fromkeys(min(count, len(order)) for count in _COUNTS):
        stages = window_stages(bank, fit_classifier(worn.examples, options, order[:count]), smoothing)
        model = assemble(split.train, stages, str(options.method))
        confusions[count] = pooled_confusion(run_model(model, split.test), len(model.labels))
    return confusions
