"""The assembly of weighted sums, on every weight and at the ends of every range."""

import numpy as np

from motegen.codegen.parity import Expected, Observed
from motegen.device.direct.runner import run_streams
from motegen.model.model import Model
from motegen.model.stages.classifiers.linear import Linear
from motegen.model.stages.smoothing.best import Best
from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.classifiers.ranges import integer_rows, integers
from tests.device.plain_c import emulated
from tests.random_models import label_names, plain_input


def test_the_atmega_sums_like_the_reference():
    rng, sums = np.random.default_rng(0), 43
    weights = np.resize(rng.permutation(np.arange(-128, 128)), (6, sums))
    lows, gains = (-32768, -1, 0, 900, -5000, 32000), (16, 4096, 65535, 255, 257, 1361)
    linear = Linear(lows, gains, integer_rows(weights), integers(rng.integers(-30000, 30000, sums)), shift=7)
    input = plain_input(("a", "b"), range_g=16)
    stages = (*FeatureBank("means", input, 1, 1).stages(), linear, Best(tuple(range(1, sums + 1))))
    model = Model(input, label_names(sums), stages)
    samples = (rng.integers(-32768, 32768, (600, 6)) >> rng.integers(0, 16, (600, 6))).astype(np.int16)
    (run,) = run_streams(model, emulated("uno"), [samples], trace=True).streams
    assert Expected(model, samples).mismatch(Observed(run.returned, run.events[:, 1:])) is None
