"""Models that read several nodes."""

import binascii
from dataclasses import replace
from functools import cache

import numpy as np

from motegen.model.model import Model
from motegen.model.reference import run_stages
from motegen.model.stages.sensor_check import SensorCheck
from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.examples import Examples
from motegen.trainer.learners.thresholds.front_end import DEV
from motegen.trainer.learners.windows import fit_classifier, window_stages
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Smoothing
from tests.random_models import label_names, plain_input
from tests.random_models.thresholds import threshold_model
from tests.signals import lifelike

FIVE = ("thigh", "shin", "foot", "waist", "wrist")


def using_all(nodes, draw):
    models = (draw(np.random.default_rng(seed), plain_input(nodes)) for seed in range(200))
    return next(model for model in models if model.used_nodes == tuple(nodes))


@cache
def thresholds(nodes=FIVE, labels=6, axes=(0, 1, DEV)):
    return using_all(nodes, lambda rng, input: threshold_model(rng, input, label_names(labels), axes=axes))


@cache
def windows(
    method="lda", nodes=FIVE, window=16, hop=8, smooth="scores", features=30, bank="stream", **counts
):
    def draw(rng, input):
        candidates = FeatureBank(bank, input, window, hop)
        rows = run_stages(candidates.stages(), lifelike(input, rng, 150 * hop + window))
        selected = np.sort(rng.permutation(rows.shape[1])[:features])
        ranks = rows[:, selected].argsort(axis=0).argsort(axis=0)
        cells = np.abs(ranks[:, None] - ranks[rng.choice(len(rows), 3)]).sum(axis=2).argmin(axis=1)
        cells[:24] = np.arange(24) % 3
        examples = Examples(rows, (cells + 1).astype(np.int16))
        classifier = fit_classifier(examples, TrainOptions(method=method, **counts), selected.tolist())
        return Model(input, label_names(3), window_stages(candidates, classifier, Smoothing(smooth, 1, 1)))

    return using_all(nodes, draw)


def with_sensor_check(model):
    return replace(model, sensor_check=SensorCheck.for_model(model.input, model.used_nodes))


def framed(message):
    """As har_uart_send writes it."""
    content = message + binascii.crc_hqx(message, 0xFFFF).to_bytes(2, "big")
    return b"\xc0" + content.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def unframed(line):
    """The messages of the sound frames."""
    frames = (f.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb") for f in line.split(b"\xc0"))
    return [frame[:-2] for frame in frames if len(frame) > 2 and binascii.crc_hqx(frame, 0xFFFF) == 0]
