"""The default selection: every feature, unless the method's tables would then outgrow a small mote."""

import math

import numpy as np

from motegen.trainer.learners.examples import Examples
from motegen.trainer.learners.methods import find_method
from motegen.trainer.learners.selection import relieff
from motegen.trainer.options import TrainOptions

_INSTANCE_BYTES = 12 * 1024
_GAUSSIAN_BYTES = 4 * 1024  # less, because each of these bytes is a multiplication in every window
_FEWEST = 8


def select(examples: Examples, options: TrainOptions) -> tuple[int, ...]:
    most, classes = examples.width, len(examples.labels)
    usual_instances = find_method(options.method).defaults.get("instances")
    if usual_instances and options.parameter("instances") <= usual_instances:
        most = _INSTANCE_BYTES // (classes * usual_instances)
    elif options.method == "qda":
        most = int(math.sqrt(2 * _GAUSSIAN_BYTES / classes + 6.25) - 2.5)  # solves F (F + 5) / 2 = bytes
    most = max(most, _FEWEST)
    if most >= examples.width:
        return tuple(range(examples.width))
    return tuple(sorted(np.argsort(-relieff.weights(examples, options.seed), kind="stable")[:most].tolist()))
