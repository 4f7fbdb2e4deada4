"""Losses, each as a function from the logits to its gradient with respect to them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from motegen.trainer.learners.cnn.layers import Singles


def log_odds(logits: Singles) -> Singles:
    """Of each kind of event against none, which is the first class."""
    return logits[1:] - logits[:1]


def cross_entropy(classes: NDArray[np.intp], label_smoothing: float) -> Callable[[Singles], Singles]:
    """The mean over rows and crops, which are the axes of `classes`. A negative class leaves a row out."""
    used = classes >= 0
    weights = (used / max(1, used.sum())).astype(np.float32)

    def gradient(logits: Singles) -> Singles:
        chances: Singles = np.exp(logits - logits.max(axis=0))
        chances /= chances.sum(axis=0)
        chances -= (np.arange(len(logits))[:, None, None] == classes) * np.float32(1 - label_smoothing)
        chances -= label_smoothing / len(logits)
        chances *= weights
        return chances

    return gradient
