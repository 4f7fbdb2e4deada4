import numpy as np
import pytest

from motegen.model.reference import classify, classify_stream
from tests.random_models import draw, drawers
from tests.signals import lifelike


@pytest.mark.parametrize("name", drawers())
def test_chunks_give_the_labels_of_the_whole_stream(name):
    rng = np.random.default_rng(0)
    model = draw(name)
    for length in (0, 1, model.delay, 4 * model.timings[-1].first_step + 300):
        samples = lifelike(model.input, rng, length)
        chunks = np.split(samples, np.sort(rng.integers(0, length + 1, 12)))
        assert (
            np.concatenate(list(classify_stream(model, chunks))).tolist() == classify(model, samples).tolist()
        )
