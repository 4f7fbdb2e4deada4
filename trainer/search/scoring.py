"""Scores by folds, on the integer reference."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.model.reference import Labels
from motegen.trainer.dataset import OTHER, Clip, Dataset
from motegen.trainer.evaluation.folds import Folds
from motegen.trainer.evaluation.scores import Outcome, confusion_counts, weighted_f1
from motegen.trainer.search.budget import Price
from motegen.trainer.search.points import SearchSettings

_EXCERPTS = 16
_TIMED_HOPS = 4
_LEAST_EXCERPT_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class FoldScorer:
    dataset: Dataset
    folds: Folds

    @property
    def training_sets(self) -> list[Dataset]:
        """That of each fold, and last the whole."""
        return [*(split.train for split in self.folds.splits), self.dataset]

    @cached_property
    def tested(self) -> list[Clip]:
        """Predictions run through these clips in turn."""
        return [clip for split in self.folds.splits for clip in split.test.clips]

    def score(self, predicted: Iterable[Labels]) -> tuple[float, bytes]:
        """The pooled weighted F1, and the predictions in little memory."""
        labels = np.concatenate(list(predicted))
        truth = np.concatenate([clip.truth for clip in self.tested])
        confusion = confusion_counts(truth, labels, len(self.dataset.labels))
        return weighted_f1(confusion), zlib.compress(labels.tobytes(), 1)

    def outcomes(self, predictions: bytes) -> list[Outcome]:
        labels = np.frombuffer(zlib.decompress(predictions), np.uint8)
        parts = np.split(labels, np.cumsum([len(clip) for clip in self.tested])[:-1])
        return list(map(Outcome, self.tested, parts))

    def price(self, model: Model, settings: SearchSettings) -> Price:
        return settings.pricer(model, self.timing_streams(model.timings[-1].hop) if settings.timed else ())

    def timing_streams(self, hop: int) -> Sequence[Samples]:
        """Excerpts from all over the labelled data, in one stream so that every stage gets its turns."""
        samples = np.concatenate([clip.samples[clip.truth >= OTHER] for clip in self.dataset.clips])
        length = hop * max(_TIMED_HOPS, _LEAST_EXCERPT_SAMPLES // hop)
        starts = np.arange(_EXCERPTS) * len(samples) // _EXCERPTS
        return [samples[(starts[:, None] + np.arange(length)).ravel() % len(samples)]]
