"""Emulated boards with firmware already in their flash."""

import time
from contextlib import contextmanager

import numpy as np
from msgspec.structs import replace

from motegen.device.building import scratch_folder
from motegen.device.emulation.start import emulated_board
from motegen.device.flashing.firmware import build_node
from motegen.device.live.reports import Sample
from tests.device.plain_c import emulated
from tests.random_models import plain_input
from tests.random_models.thresholds import DEV, threshold_model


def sensor_model(rate_hz=50, sensor=None, range_g=2, nodes=("thigh",)):
    input = plain_input(nodes, rate_hz, range_g, sensor)
    return threshold_model(np.random.default_rng(1), input, ("stand", "walk", "sit"), axes=(0, DEV))


@contextmanager
def running_node(model, sensing=None, *, board="uno", sensor=None, speed=1, code=None):
    board = emulated(board) if isinstance(board, str) else board
    with scratch_folder() as folder:
        firmware = build_node(board, model, sensing, folder, emulated=True, code=code)
        with emulated_board(board, firmware.image.hex, sensor=sensor, speed=speed) as emulator:
            yield emulator


def collect(stream, count, wanted=lambda report: isinstance(report, Sample)):
    found, deadline = [], time.monotonic() + 30
    while len(found) < count:
        assert time.monotonic() < deadline
        found += filter(wanted, stream.read())
    return found[:count]


def without_bootloader(board):
    """It starts a second sooner."""
    return replace(board, emulator=replace(board.emulator, bootloader=None))
