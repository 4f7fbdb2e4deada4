"""Where `record` gets its samples: a node, a sketch that prints them, or a pipe."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from motegen.base.errors import InputError
from motegen.device.flashing.firmware import node_baud
from motegen.device.link.ports import named_port, open_transport
from motegen.device.link.session import GREETING_PATIENCE_S, Link
from motegen.device.link.transport import Transport
from motegen.device.live.capture import NodeSource, Source
from motegen.device.live.lines import LineSource, prints_numbers, stream_reader
from motegen.recordings.lines import LineFormat
from motegen.recordings.units import Unit, acceleration_unit, rotation_unit


@contextmanager
def sample_source(
    port: str | None, stream: BinaryIO | None, baud: int | None, lines: LineFormat
) -> Iterator[Source]:
    if port and stream:
        raise InputError("record from a port or from a stream, not from both")
    if stream is not None:
        yield LineSource(stream_reader(stream), "the input", lines, is_port=False)
        return
    with open_transport(named_port(port), node_baud(None, baud)) as opened:
        link, heard = Link(opened, finds_baud=baud is None), bytearray()
        if not link.try_greeting(GREETING_PATIENCE_S, heard, give_up=prints_numbers):
            if prints_numbers(heard):
                yield LineSource(
                    lambda: _arrival(opened), opened.name, lines, is_port=True, heard=bytes(heard)
                )
                return
            link.greet_at_other_baud(bytes(heard))
        if lines.rate_hz or lines.unit or lines.gyro_unit or len(lines.nodes) > 1:
            raise InputError(
                f"the node on {port} has one sensor, and states its rate and units itself; "
                "`motegen flash --recorder` sets them"
            )
        yield NodeSource(link, lines.nodes[0])


def _arrival(port: Transport) -> tuple[float, bytes]:
    data = port.read()
    return time.monotonic(), data


def line_format(
    nodes: Sequence[str], rate_hz: float | None, unit: str | None, gyro_unit: str | None
) -> LineFormat:
    if rate_hz is not None and not 1 <= rate_hz <= 10_000:
        raise InputError(f"--rate must be 1 to 10,000 Hz, not {rate_hz:g}")
    return LineFormat(
        _checked_nodes(nodes),
        rate_hz,
        _unit(unit, acceleration_unit, "--input-unit must be g, mg, m/s2 or the number of counts in 1 g"),
        _unit(gyro_unit, rotation_unit, "--gyro-unit must be dps, rad/s or the number of counts in 1 dps"),
    )


def _checked_nodes(nodes: Sequence[str]) -> tuple[str, ...]:
    names = (nodes,) if isinstance(nodes, str) else tuple(nodes)
    if not names or len(set(names)) < len(names) or not all(re.fullmatch(r"\w+", name) for name in names):
        raise InputError(f"--nodes takes distinct names of letters, digits and _, not {','.join(names)!r}")
    return names


def _unit(given: str | None, parse: Callable[[str], Unit | None], demand: str) -> str | None:
    if given is not None and parse(given) is None:
        raise InputError(f"{demand}, not {given!r}")
    return given
