"""Training windows with their wearers, so that learning can prefer what wearers have in common."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.trainer.dataset import OTHER, Dataset
from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.examples import Examples
from motegen.trainer.learners.windows import window_examples, window_truth


@dataclass(frozen=True, eq=False)
class WornExamples:
    examples: Examples
    wearers: NDArray[np.int64]
    """A number for each row. A recording without a subject counts as a wearer of its own."""

    def thinned(self, most: int) -> "WornExamples":
        kept = Examples(np.arange(len(self.wearers))[:, None], self.examples.truth).thinned(most).rows[:, 0]
        return WornExamples(Examples(self.examples.rows[kept], self.examples.truth[kept]), self.wearers[kept])

    def jittered(self, amount: float, seed: int) -> "WornExamples":
        """Add to each feature as much noise as its class's mean varies between wearers, times `amount`.

        A handful of wearers differ in a handful of directions, and a classifier learns to cancel just
        those. The noise stands in for the directions in which the next wearer will differ.
        """
        if not amount:
            return self
        rows, random = self.examples.rows.astype(np.float64), np.random.default_rng(seed)
        for label in self.examples.labels:
            places = np.flatnonzero(self.examples.truth == label)
            own, wearers = rows[places], self.wearers[places]
            spread = np.std([own[wearers == wearer].mean(axis=0) for wearer in np.unique(wearers)], axis=0)
            rows[places] += amount * spread * random.standard_normal(own.shape, np.float32)
        noisy = np.clip(np.rint(rows), -32768, 32767).astype(np.int64)
        return WornExamples(Examples(noisy, self.examples.truth), self.wearers)


def worn_examples(dataset: Dataset, bank: FeatureBank) -> WornExamples:
    """Raises InputError if a class has too few windows."""
    truths = [window_truth(clip, bank) for clip in dataset.clips]
    truth = np.concatenate(truths)
    if min((truth == label).sum() for label in dataset.classes) < 2:
        window_examples(dataset, bank)  # which words the error
    names = np.unique([clip.wearer for clip in dataset.clips], return_inverse=True)[1]
    wearers = np.repeat(names, [len(own) for own in truths])
    rows = np.concatenate([bank.rows(c)[own >= OTHER] for c, own in zip(dataset.clips, truths, strict=True)])
    return WornExamples(Examples(rows, truth[truth >= OTHER]), wearers[truth >= OTHER])
