"""The plain lines that a user's own sketch prints: numbers, with commas or tabs between."""

import functools
import math
import os
import queue
import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import BinaryIO

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log
from motegen.device.link.messages import LinkError
from motegen.device.live.capture import Block
from motegen.device.live.line_columns import LineColumns, LineFormat, find_sensors, header_of, scaled_columns
from motegen.recordings.findings import Findings, quoted, report
from motegen.recordings.recording import Signal

Reader = Callable[[], tuple[float, bytes] | None]
"""The time of arrival and some bytes, which are empty after a moment without any. None at the end."""

_MEASURE_S = 3.0
_LEAST_MEASURE_S = 0.2
_GRAVITY_S = 1.0
_LEAST_LINES = 5
_MOST_HELD_LINES = 100_000
_HIGHEST_RATE_HZ = 10_000
_GAP_S = 1.0
_SILENCE_S = 10.0
_LONGEST_LINE = 4096
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def numbers_of(line: bytes) -> tuple[float, ...] | None:
    """None for text. Empty for a damaged sample, such as "0.1,nan,0.9", which keeps its place in time."""
    line = line.removeprefix(b"\xef\xbb\xbf").replace(b'"', b"").strip(b" \t\0").rstrip(b" \t\r,;")
    if re.search(rb"\d\s*[;\t]\s*[-+\d]", line):
        line = re.sub(rb"(?<=\d),(?=\d)", b".", line)  # between those separators it is a decimal comma
    cells = re.split(rb"\s*[,;]\s*|\s+", line)
    numbers = tuple(float(cell) for cell in cells if _NUMBER.fullmatch(cell) and abs(float(cell)) < 1e15)
    if len(numbers) == len(cells):
        return numbers
    return () if len(numbers) >= 2 else None


def prints_numbers(heard: bytes | bytearray) -> bool:
    return sum(bool(numbers_of(line)) for line in bytes(heard[-2000:]).split(b"\n")[1:-1]) >= 3


def stream_reader(stream: BinaryIO) -> Reader:
    """Reads in a thread, since a pipe cannot be polled on every system."""
    arrivals: queue.Queue[tuple[float, bytes] | None] = queue.Queue(maxsize=256)
    try:
        # Blocking in the file object would hold a lock that Python needs in order to exit.
        read: Callable[[int], bytes] = functools.partial(os.read, stream.fileno())
    except OSError:
        read = stream.read

    def pump() -> None:
        try:
            while data := read(1 << 16):
                arrivals.put((time.monotonic(), data))
        except OSError as error:
            log.warning("the input broke off: %s", error.strerror or error)
        finally:
            arrivals.put(None)

    def reader() -> tuple[float, bytes] | None:
        try:
            return arrivals.get(timeout=0.02)
        except queue.Empty:
            return time.monotonic(), b""

    threading.Thread(target=pump, daemon=True).start()
    return reader


class LineSource:
    """Holds the first seconds back, to learn the columns, the unit and the rate from them."""

    def __init__(
        self, reader: Reader, name: str, told: LineFormat, *, is_port: bool, heard: bytes = b""
    ) -> None:
        """`heard` came before, and may hold the header that a sketch prints when its port is opened."""
        self._reader, self._name, self._told, self._is_port = reader, name, told, is_port
        self.rate_hz, self.next_period, self.ended = 0.0, 0, False
        self.signals: tuple[Signal, ...] = ()
        self._rest = b"?" if is_port else b""  # a port is joined in mid-line
        self._held: list[tuple[float, ...]] = []
        self._arrivals: list[tuple[float, int]] = []
        self._last_s = time.monotonic()
        self._width = self._skipped = 0
        self._last_skipped = b""
        self._columns = LineColumns((), [], [])
        self._header = next(filter(None, map(header_of, reversed(heard.splitlines()[:-1]))), ())

    def read(self) -> Block | None:
        arrival = self._reader()
        self.ended = arrival is None
        now_s, data = arrival or (time.monotonic(), b"\n")
        *lines, rest = re.split(rb"\r\n?|\n", self._rest + data)
        self._rest = rest if len(rest) < _LONGEST_LINE else b"?"
        rows = self._rows(lines)
        if not rows:
            if self._is_port and now_s - self._last_s > _SILENCE_S:
                raise LinkError(f"the board on {self._name} has stopped printing numbers")
            return self._settle() if self._knows_enough(now_s) else None
        silence_s, self._last_s = now_s - self._last_s, now_s
        if self._width:
            # Lines that were only held up come in a rush. Too few of them mean that the sketch had stopped.
            due = round(silence_s * self.rate_hz)
            if self._told.rate_hz is None and silence_s > _GAP_S and due > 2 * len(rows) + 2:
                self.next_period += due - len(rows)
            self.next_period += len(rows)
            self._arrivals[-1] = now_s, self.next_period
            return self._block(rows)
        self._held += rows
        self.next_period += len(rows)
        self._arrivals.append((now_s, self.next_period))
        return self._settle() if self._knows_enough(now_s) else None

    def finish(self) -> Block | None:
        if not self._width and not any(self._held) and self._last_skipped:
            raise InputError(
                f"{self._name} has no line of numbers alone, with commas or tabs between; "
                f"the last is {self._example()}"
            )
        block = self._settle() if self._held else None
        if self._skipped:
            log.warning(
                "left out %s without a sample, such as %s", counted(self._skipped, "line"), self._example()
            )
        if self._width and self._told.rate_hz is None:
            (first_s, first), (last_s, last) = self._arrivals[1], self._arrivals[-1]
            if last_s - first_s > 2 * _MEASURE_S and not math.isclose(
                overall_hz := (last - first) / (last_s - first_s), self.rate_hz, rel_tol=0.03
            ):
                log.warning(
                    "the times assume %g Hz, as at the start, but the whole ran at %.4g Hz; "
                    "pace the sketch by a timer",
                    self.rate_hz,
                    overall_hz,
                )
        return block

    def _knows_enough(self, now_s: float) -> bool:
        if len(self._held) < _LEAST_LINES or not any(self._held):
            return False
        waited_s = now_s - self._arrivals[0][0]
        if self._told.rate_hz:
            return waited_s >= _GRAVITY_S or len(self._held) >= _MEASURE_S * self._told.rate_hz
        return len(self._held) > _MOST_HELD_LINES or (waited_s >= _MEASURE_S and len(self._arrivals) > 2)

    def _example(self) -> str:
        return quoted(self._last_skipped.decode(errors="replace"))

    def _rows(self, lines: Sequence[bytes]) -> list[tuple[float, ...]]:
        rows = []
        for line in lines:
            numbers = numbers_of(line)
            if line.startswith(b"?") or not line.strip():
                continue
            if numbers is None and not self._width and (header := header_of(line)):
                self._header, self._last_skipped = header, self._last_skipped or line
                continue
            if not numbers or len(numbers) != (self._width or len(numbers)):
                self._skip(line)
            if numbers is not None:
                rows.append(numbers)
        return rows

    def _skip(self, line: bytes) -> None:
        self._skipped += 1
        self._last_skipped = line

    def _settle(self) -> Block | None:
        held, self._held = self._held, []
        width = Counter(len(row) for row in held if row).most_common(1)[0][0]
        rows = [row for row in held if len(row) == width]
        for row in held:
            if row and len(row) != width:
                self._skip(",".join(f"{number:g}" for number in row).encode())
        table, findings = np.array(rows), Findings(self._name)
        sensors = find_sensors(table, self._header, self._told.nodes, findings)
        self.rate_hz = self._told.rate_hz or self._measured_rate()
        self._columns = scaled_columns(table, sensors, self._told, self.rate_hz, findings)
        report([findings])
        self.signals, self._width = self._columns.signals, width
        return self._block(held)

    def _measured_rate(self) -> float:
        # The first arrival holds all that had piled up before anybody read.
        times_s, counts = np.array(self._arrivals[1:] or self._arrivals).T
        span_s = times_s[-1] - times_s[0]
        rate_hz = (
            float(np.polyfit(times_s - times_s[0], counts, 1)[0]) if span_s >= _LEAST_MEASURE_S else math.inf
        )
        if rate_hz > _HIGHEST_RATE_HZ:
            raise InputError(
                f"the lines of {self._name} came all at once, so their rate is unknown; give --rate"
            )
        whole = round(rate_hz)
        rate_hz = whole if math.isclose(rate_hz, whole, rel_tol=0.005) else float(f"{rate_hz:.4g}")
        log.info("measured %g lines a second", rate_hz)
        return rate_hz

    def _block(self, latest: Sequence[tuple[float, ...]]) -> Block | None:
        periods = enumerate(latest, self.next_period - len(latest))
        whole = {period: row for period, row in periods if len(row) == self._width}
        if not whole:
            return None
        table = np.array(list(whole.values()))
        return Block(np.array(list(whole)), table[:, self._columns.indexes] * self._columns.scales)
