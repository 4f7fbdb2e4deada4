"""Methods side by side, on the same folds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from motegen.base.errors import InputError
from motegen.model.model import Model
from motegen.trainer.methods import METHODS
from motegen.trainer.options import TrainOptions
from motegen.trainer.studies.experiment import Experiment, feature_count
from motegen.trainer.studies.tables import Tables
from motegen.trainer.studies.variants import check_studied, for_method, quantities_of
from motegen.trainer.tasks import task_of_method
from motegen.trainer.training import train

Sizer = Callable[[Model], tuple[int, int]]
"""Measures a model's flash and RAM in bytes."""

# As the thresholds paper compares them: on the mean of each axis, without selection or smoothing.
_PAPER_BASELINES = {"1-NN": "knn", "3-NN": "knn", "centroid": "centroid", "LDA": "lda", "QDA": "qda"}
_USUAL = ("thresholds", "paper", "linear", "lda", "mlp", "tree", "forest", "knn")


def methods_to_compare(options: TrainOptions, names: Sequence[str]) -> dict[str, TrainOptions]:
    """The training options of each method, by its title. Each gets the given options that apply to it."""
    if isinstance(names, str):
        raise InputError(f"methods takes a list of names, not the string {names!r}")
    found: dict[str, TrainOptions] = {}
    for name in (*(names or _USUAL), *filter(None, [options.method])):
        if name == "paper":
            found |= {f"paper's {title}": _paper_baseline(options, title) for title in _PAPER_BASELINES}
        elif name == "all":
            studied = (method for method in METHODS if task_of_method(method).has_studies)
            found |= methods_to_compare(options, [*_USUAL, *studied])
        elif name in METHODS:
            check_studied(name)
            found[name] = for_method(options, name)
        else:
            raise InputError(f"unknown method {name!r}; choose from all, paper, {', '.join(METHODS)}")
    return found


def study_methods(experiment: Experiment, methods: dict[str, TrainOptions], sizer: Sizer | None) -> Tables:
    calls = {title: partial(_trial, experiment, options, sizer) for title, options in methods.items()}
    results = experiment.run("methods", calls, optional=calls if len(calls) > 1 else ())
    if not results:
        raise InputError(f"no method can be trained; {experiment.notes[-1]}")
    rows = (
        {
            "method": title,
            "feature_set": methods[title].completed().features or "built-in",
            "weighted_f1": f1,
            "feature_count": feature_count(model),
            "delay_s": model.delay / model.input.rate_hz,
            "flash_bytes": flash,
            "ram_bytes": ram,
        }
        for title, (f1, model, (flash, ram)) in results.items()
    )
    return {"methods": tuple(sorted(rows, key=lambda row: -results[str(row["method"])][0]))}


def _paper_baseline(options: TrainOptions, title: str) -> TrainOptions:
    options = replace(options, window_s=None, hop_s=None, smooth_window_s=None)
    k = int(title[0]) if title.endswith("-NN") else None
    return for_method(options, _PAPER_BASELINES[title], features="means", select="none", smooth="none", k=k)


def _trial(
    experiment: Experiment, options: TrainOptions, sizer: Sizer | None
) -> tuple[float, Model, tuple[int | None, int | None]]:
    experiment = experiment.narrowed(quantities=quantities_of(options))
    f1, model = experiment.cross_validated(options), train(experiment.dataset, options)
    return f1, model, sizer(model) if sizer else (None, None)
