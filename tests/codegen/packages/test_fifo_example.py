"""The FIFO example against a modelled FIFO, with the reference's labels as the truth."""

import numpy as np
import pytest

from motegen.codegen.host import shared_library
from motegen.codegen.packages.layouts import lay_out
from motegen.model.reference import classify
from tests.codegen.test_compilers import STRICT
from tests.needs import need_tools
from tests.random_models.thresholds import simple_model
from tests.signals import lifelike

MODEL = simple_model()
PERIOD_US = 33_333
START_US = 2**32 - 5_000_000  # the clock wraps on the way

SENSOR = """#include "har_fifo.h"
static har_fifo_t fifo;
static const int16_t *next;
static uint16_t waiting;
static uint8_t lost;
static uint32_t *changes;

uint16_t har_fifo_waiting(uint8_t *overrun) { *overrun = lost; return waiting; }
void har_fifo_pop(int16_t sample[3]) { for (int i = 0; i < 3; i++) sample[i] = *next++; }
void har_fifo_changed(uint8_t label, uint32_t since_us) { *changes++ = label; *changes++ = since_us; }

void start(uint32_t *log) { changes = log; har_fifo_init(&fifo); }
uint32_t *finish(void) { har_fifo_finish(&fifo); return changes; }
void wake(const int16_t *samples, uint16_t count, uint8_t overrun, uint32_t now_us)
{
    next = samples, waiting = count, lost = overrun;
    har_fifo_drain(&fifo, now_us);
}
"""
DECLARATIONS = """void start(uint32_t *); uint32_t *finish(void);
void wake(const int16_t *, uint16_t, uint8_t, uint32_t);"""


@pytest.fixture(scope="module")
def firmware():
    need_tools("gcc")
    package = {path.rpartition("/")[2]: text for path, text in lay_out(MODEL, "har", "cmake").items()}
    files = {name: package[name] for name in ("har.h", "har.c", "har_fifo.h", "har_fifo.c")}
    with shared_library(files | {"sensor.c": SENSOR}, DECLARATIONS, STRICT) as loaded:
        yield loaded


@pytest.mark.parametrize(
    ("depth", "naps"),
    [
        (32, [25, 1, 0, 32, 7] * 20),
        (32, [30] * 15 + [100] + [30] * 15),
        (8, [8] * 40 + [9, 50] * 20 + [8] * 40),
    ],
    ids=["in time", "one overrun", "stretches shorter than the delay"],
)
def test_changes_have_the_references_labels_and_times(firmware, depth, naps):
    ffi, library = firmware
    samples = lifelike(MODEL.input, np.random.default_rng(3), sum(naps))
    log = ffi.new("uint32_t[]", 2 * len(samples) + 2)
    library.start(log)
    stretches = [[]]
    for nap, end in zip(naps, np.cumsum(naps).tolist(), strict=True):
        kept = range(end - min(nap, depth), end)
        if nap > depth:
            stretches.append([])
        stretches[-1] += kept
        now_us = (START_US + (end - 1) * PERIOD_US) % 2**32
        library.wake(samples[kept].ravel().tolist(), len(kept), nap > depth, now_us)
    changes = np.reshape(ffi.unpack(log, library.finish() - log), (-1, 2))

    labels = np.zeros(len(samples) + 1, int)
    for stretch in stretches:
        labels[stretch] = classify(MODEL, samples[stretch])
    expected = [
        [labels[i], (START_US + i * PERIOD_US) % 2**32] for i in np.flatnonzero(np.diff(labels, prepend=0))
    ]
    assert len(expected) > 8
    assert changes.tolist() == expected
