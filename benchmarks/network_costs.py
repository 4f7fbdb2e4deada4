"""A node's and a hub's memory and time, behind the three functions that the measuring tools call."""

from collections.abc import Iterator

import numpy as np

from motegen.codegen.network.host import host_network
from motegen.codegen.network.motes import hub_files, node_files
from motegen.codegen.network.traffic import Traffic
from motegen.device.code import Code
from motegen.device.direct.runner import run_streams
from motegen.device.footprint.measure import measure_footprint
from motegen.trainer.model.input import Samples
from motegen.trainer.network.schedule import Schedule
from motegen.trainer.network.split import Split
from motegen.trainer.reference import classify

_HEADER = """#include "net_{role}.h"
#define HAR_CHANNELS {channels}
#define HAR_DELAY 0
typedef struct {{ net_{role}_state_t mote; uint8_t message[NET_MESSAGE_BYTES]; }} har_state_t;
void har_init(har_state_t *state);
uint8_t har_step(har_state_t *state, const int16_t *sample);
uint8_t har_flush(har_state_t *state);
"""
_NODE = """#include "har.h"
void har_init(har_state_t *state) { net_node_init(&state->mote); }
uint8_t har_step(har_state_t *state, const int16_t *sample)
{
    return net_node_step(&state->mote, sample, state->message);
}
uint8_t har_flush(har_state_t *state) { return net_node_flush(&state->mote, state->message); }
"""
# The hub's "sample" holds the messages that arrive in this step, each after its length.
_HUB = """#include "har.h"
void har_init(har_state_t *state) { net_hub_init(&state->mote); }
uint8_t har_step(har_state_t *state, const int16_t *sample)
{
    for (const uint8_t *at = (const uint8_t *)sample; *at; at += 1 + *at)
        net_hub_receive(&state->mote, at + 1, *at);
    return net_hub_step(&state->mote);
}
uint8_t har_flush(har_state_t *state) { return net_hub_flush(&state->mote); }
"""


def costs(split: Split, samples: Samples, board: str) -> Iterator[tuple[object, ...]]:
    """For each mote: flash, RAM, and the mean and worst time of a sample. No UART framing is linked."""

    def measured(name: str, code: Code, stream: Samples) -> tuple[object, ...]:
        footprint, run = measure_footprint(code, board), run_streams(code, board, [stream])
        if name == "hub":
            labels = run.streams[0].returned[Schedule(split).delay :]
            assert np.array_equal(labels, classify(split.model, samples)[: len(labels)])
        return name, footprint.flash_bytes, footprint.ram_bytes, round(run.mean), run.worst

    with host_network(split) as network:
        sent = network.send_all(samples)
    yield measured("one chip", split.model, samples)
    for node in split.nodes:
        adapter = {"har.h": _HEADER.format(role="node", channels=len(node.channels)), "har.c": _NODE}
        yield measured(node.name, node_files(split, node, "net") | adapter, samples[:, node.channels])
    arrivals = _as_samples(sent, len(samples), len(split.nodes))
    adapter = {"har.h": _HEADER.format(role="hub", channels=arrivals.shape[1]), "har.c": _HUB}
    yield measured("hub", hub_files(split, None, "net") | adapter, arrivals)


def _as_samples(sent: Traffic, steps: int, nodes: int) -> Samples:
    width = nodes * (1 + sent.data.shape[1]) // 2 + 1
    rows = (
        b"".join(bytes([len(m)]) + m for m in sent[sent.times == step].messages()) for step in range(steps)
    )
    return np.frombuffer(b"".join(row.ljust(2 * width, b"\0") for row in rows), np.int16).reshape(
        steps, width
    )
