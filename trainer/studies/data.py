"""How much data training needs, and how far a model of one wearer carries."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from motegen.base.errors import InputError
from motegen.trainer.dataset import UNSCORED, Dataset
from motegen.trainer.evaluation.folds import Folds, Split, in_last_block, natural_order
from motegen.trainer.evaluation.scores import run_model
from motegen.trainer.learners.examples import evenly
from motegen.trainer.studies.bench import Bench, minutes_of
from motegen.trainer.studies.excerpts import partly_labelled
from motegen.trainer.studies.tables import Record, Tables
from motegen.trainer.training import train

_SHARES = (1 / 64, 1 / 16, 1 / 4)
_MOST_WEARERS = 12
_OWN_TEST_SHARE = 0.25


def study_data(bench: Bench) -> tuple[float, Tables]:
    splits = bench.folds.splits
    wholes = {fold: partial(train, split.train, bench.options) for fold, split in enumerate(splits)}
    models = bench.run("all the data", wholes)
    f1 = bench.f1_of(o for fold, model in models.items() for o in run_model(model, splits[fold].test))
    whole = {"minutes": fmean(minutes_of(split.train) for split in splits), "weighted_f1": f1}
    calls = {f"{share:.1%} of the data": partial(_with_share, bench, share) for share in reversed(_SHARES)}
    parts = {row["minutes"]: row for row in (whole, *bench.run("less data", calls, optional=calls).values())}
    amounts = tuple({"share": m / whole["minutes"], **parts[m]} for m in sorted(parts))
    return f1, {"amounts": amounts, "wearer_counts": _counts(bench, whole), "wearers": _wearers(bench)}


def _with_share(bench: Bench, share: float) -> Record:
    return _scored(bench, [partly_labelled(split.train, share) for split in bench.folds.splits])


def _scored(bench: Bench, training_sets: list[Dataset]) -> Record:
    splits = tuple(
        Split(own, split.test) for own, split in zip(training_sets, bench.folds.splits, strict=True)
    )
    f1 = replace(bench, folds=Folds(bench.folds.protocol, splits)).cross_validated(bench.options)
    return {"minutes": fmean(map(minutes_of, training_sets)), "weighted_f1": f1}


def _counts(bench: Bench, whole: Record) -> tuple[Record, ...]:
    most = min(len(split.train.subjects) for split in bench.folds.splits)
    if bench.folds.protocol not in ("subject", "loso") or most < 2:
        return ()
    counts = [1 << power for power in reversed(range((most - 1).bit_length()))]
    calls = {f"{count} of the wearers": partial(_with_wearers, bench, count) for count in counts}
    return (*reversed(bench.run("fewer wearers", calls, optional=calls).values()), {"wearers": most, **whole})


def _with_wearers(bench: Bench, count: int) -> Record:
    """Each fold draws its own, and a smaller count takes the first of a larger one."""
    rng = np.random.default_rng(bench.options.seed)
    sets = [_of(s.train, rng.permutation(s.train.subjects)[:count].tolist()) for s in bench.folds.splits]
    return {"wearers": count, **_scored(bench, sets)}


def _wearers(bench: Bench) -> tuple[Record, ...]:
    subjects = sorted(bench.dataset.subjects, key=natural_order)
    if len(subjects) < 2:
        bench.notes.append("training on one wearer and testing on others takes two subjects")
        return ()
    if len(subjects) > _MOST_WEARERS:
        bench.notes.append(f"{_MOST_WEARERS} of the {len(subjects)} wearers train a model of their own")
    chosen = evenly(np.array(subjects), _MOST_WEARERS).tolist()
    calls = {f"subject {subject}": partial(_one_wearer, bench, subject) for subject in chosen}
    return tuple(bench.run("single wearers", calls, optional=calls).values())


def _one_wearer(bench: Bench, subject: str) -> Record:
    """One model, scored on the end of its wearer's data and on the others, in the classes that it knows."""
    own = _of(bench.dataset, [subject])
    if len(own.classes) < min(2, len(bench.dataset.classes)):
        raise InputError("fewer than two classes")
    splits = in_last_block(own, _OWN_TEST_SHARE).splits
    if not splits or not splits[0].test.classes:
        raise InputError("too little data")
    model = train(splits[0].train, bench.options)
    others = tuple(
        replace(clip, truth=np.where(np.isin(clip.truth, own.classes), clip.truth, UNSCORED).astype(np.int16))
        for clip in bench.dataset.clips
        if clip.subject not in (subject, None)
    )
    return {
        "subject": subject,
        "classes": len(own.classes),
        "minutes": minutes_of(splits[0].train),
        "own_f1": bench.f1_of(run_model(model, splits[0].test)),
        "others_f1": bench.f1_of(run_model(model, replace(own, clips=others))),
    }


def _of(dataset: Dataset, subjects: Collection[str]) -> Dataset:
    return replace(dataset, clips=tuple(clip for clip in dataset.clips if clip.subject in subjects))
