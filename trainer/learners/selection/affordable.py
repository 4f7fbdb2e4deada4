"""The default selection: every feature, unless the method's tables would then outgrow a small node."""

import numpy as np

from motegen.trainer.learners.examples import Examples
from motegen.trainer.learners.selection import relieff
from motegen.trainer.methods import find_classifier
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe

_FEWEST = 8


def select(examples: Examples, options: TrainOptions) -> tuple[int, ...]:
    sizes = Recipe.of(options).completed().sizes
    most = max(find_classifier(options.method).most_features(sizes, len(examples.labels)), _FEWEST)
    if most >= examples.width:
        return tuple(range(examples.width))
    order = np.argsort(-relieff.weights(examples, options.seed), kind="stable")
    return tuple(sorted(order[: int(most)].tolist()))
