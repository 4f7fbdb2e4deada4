"""Each node's generated C, compiled for this computer and joined through cffi."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import NDArray

from motegen.base.feedback import counted, log
from motegen.base.runs import find_runs
from motegen.codegen.body_network.motes import hub_files, hub_node, node_files
from motegen.codegen.body_network.traffic import Traffic, merged
from motegen.codegen.host import Parity, shared_library
from motegen.codegen.parity import Mismatch
from motegen.model.body_network.schedule import Schedule
from motegen.model.body_network.split import NodePart, SplitModel
from motegen.model.input import Samples
from motegen.model.reference import Labels, classify

_HARNESS = Path(__file__).with_name("host_harness.c")
_DECLARATIONS = """
void host_node(void *, size_t, void *, void *);
void host_hub(void *, size_t, void *, void *, void *, size_t, void *, void *, void *);
long host_delay(void);
"""
NOT_DELIVERED = 255


@dataclass(frozen=True, eq=False)
class HubRun:
    returned: Labels
    """What each step, and then each flush, returned."""
    labels: Labels
    """The label of each sample, with the delay removed."""
    statuses: NDArray[np.uint8]
    """The status of each node after each call."""
    results: NDArray[np.uint8]
    """What `har_hub_receive` returned for each message."""


@dataclass(frozen=True)
class _Mote:
    ffi: cffi.FFI
    library: Any

    def call(self, function: str, *arguments: int | NDArray[Any]) -> None:
        values = (a if isinstance(a, int) else self.ffi.from_buffer(a.reshape(-1).data) for a in arguments)
        getattr(self.library, function)(*values)


@dataclass(frozen=True)
class HostNetwork:
    """The compiled nodes and hub. A `samples` argument has all channels, and each node picks out its part."""

    split: SplitModel
    hub_node: NodePart | None
    senders: Mapping[str, _Mote]
    hub: _Mote
    message_bytes: int

    def send(self, name: str, samples: Samples) -> Traffic:
        """The messages that a node sends during one stream and its flushes, with no latency."""
        node, mote = next(n for n in self.split.nodes if n.name == name), self.senders[name]
        calls = len(samples) + mote.library.host_delay()
        lengths, data = np.zeros(calls, np.uint8), np.zeros((calls, self.message_bytes), np.uint8)
        mote.call("host_node", _channels(samples, node), len(samples), lengths, data)
        return Traffic(np.arange(calls, dtype=np.int64), lengths, data)[lengths > 0]

    def send_all(self, samples: Samples) -> Traffic:
        return merged(self.send(name, samples) for name in self.senders)

    def receive(self, traffic: Traffic, samples: Samples) -> HubRun:
        """Run the hub over one stream. The `results` are in order of arrival."""
        traffic, delay = merged([traffic]), self.hub.library.host_delay()
        returned = np.zeros(len(samples) + delay, np.uint8)
        statuses = np.zeros((len(returned), len(self.split.nodes)), np.uint8)
        results = np.full(len(traffic), NOT_DELIVERED, np.uint8)
        given = _channels(samples, self.hub_node or self.split.nodes[0])
        arrivals = (traffic.times, traffic.lengths, traffic.data, len(traffic))
        self.hub.call("host_hub", given, len(samples), *arrivals, results, returned, statuses)
        return HubRun(returned, returned[delay:], statuses, results)


@contextmanager
def host_network(
    split: SplitModel, hub: str | None = None, flags: Sequence[str] = ()
) -> Iterator[HostNetwork]:
    hub_part = hub_node(split, hub)
    with ExitStack() as stack:

        def build(files: dict[str, str], *more: str) -> _Mote:
            files = {name: text for name, text in files.items() if name != "har_uart.c"}
            files[_HARNESS.name] = _HARNESS.read_text(encoding="ascii")
            return _Mote(*stack.enter_context(shared_library(files, _DECLARATIONS, [*flags, *more])))

        senders = {node.name: build(node_files(split, node)) for node in split.nodes if node is not hub_part}
        hub_mote = build(hub_files(split, hub_part), "-DHOST_HUB")
        yield HostNetwork(split, hub_part, senders, hub_mote, Schedule(split).longest_message)


def verify_network(
    split: SplitModel, streams: Iterable[tuple[str, Samples]], hub: str | None = None
) -> Parity:
    """Compare the hub's labels on a lossless link with the single chip's reference."""
    count = 0
    with host_network(split, hub) as network:
        for source, samples in _while_sensors_work(split, streams):
            expected = classify(split.reference, samples)
            found = network.receive(network.send_all(samples), samples).labels
            count += len(samples)
            for at in np.flatnonzero(found != expected)[:1].tolist():
                return Parity(
                    count, 0, Mismatch(at, "hub", "label", int(expected[at]), int(found[at]), source)
                )
    return Parity(count, 0, None)


def _while_sensors_work(
    split: SplitModel, streams: Iterable[tuple[str, Samples]]
) -> Iterator[tuple[str, Samples]]:
    """The streams without the samples at which a faulty sensor silences a node."""
    check = split.model.sensor_check
    for source, samples in streams:
        if check is None or not (faults := next(check.faults([samples], first_may_repeat=True))).any():
            yield source, samples
            continue
        log.warning(
            "%s: skipped %s with a dead or frozen sensor", source, counted(int(faults.sum()), "sample")
        )
        for start, stop in zip(*find_runs(~faults), strict=True):
            yield f"{source} from sample {start}", samples[start:stop]


def _channels(samples: Samples, node: NodePart) -> Samples:
    return np.ascontiguousarray(samples[:, node.channels], np.int16)
