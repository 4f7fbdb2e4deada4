"""Small random models. Each module here has `DRAWERS`: by name, a function from a generator to a model."""

import importlib
import pkgutil
import zlib
from functools import cache

import numpy as np

from motegen.model.input import RANGES_G, make_input
from motegen.model.sensors import SENSORS
from motegen.recordings.recording import AXES, Signal


@cache
def drawers():
    modules = (importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__))
    return {name: drawer for module in modules for name, drawer in getattr(module, "DRAWERS", {}).items()}


def draw(name, seed=0):
    return drawers()[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))


def plain_input(nodes=("thigh",), rate_hz=30, range_g=2, sensor=None):
    return make_input(
        [Signal(node, "accel", axis) for node in nodes for axis in AXES], rate_hz, range_g, sensor
    )


def random_input(rng, max_nodes=3, rates_hz=(10, 25, 30, 50, 100)):
    nodes = [f"node{number}" for number in range(rng.integers(1, max_nodes + 1))]
    sensor = SENSORS.get(rng.choice(["", "", "mpu6050", "lis3dh", "lis2dw12", "lsm6ds3"]))
    return plain_input(nodes, float(rng.choice(rates_hz)), int(rng.choice(RANGES_G)), sensor)


def label_names(count):
    return tuple(f"activity {number}" for number in range(1, count + 1))
