"""The lines that a user's sketch prints, and when they arrive. `recordings.lines` reads their content."""

import functools
import math
import os
import queue
import re
import threading
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log
from motegen.device.link.messages import LinkError
from motegen.device.live.capture import Block
from motegen.recordings.column_names import is_header
from motegen.recordings.findings import NotARecordingError, quoted, report
from motegen.recordings.lines import LineFormat, LineReader
from motegen.recordings.recording import Signal
from motegen.recordings.tables.layout import HEAD_LINES

Reader = Callable[[], tuple[float, bytes] | None]
"""The time of arrival and some bytes, which are empty after a moment without any. None at the end."""

_MEASURE_S = 3.0
_LEAST_MEASURE_S = 0.2
_GRAVITY_S = 1.0
_LEAST_LINES = 5
_MOST_LINES_A_SAMPLE = 8
_MOST_HELD_LINES = 100_000
_HIGHEST_RATE_HZ = 10_000
_GAP_S = 1.0
_PAUSE_S = 0.3  # after which the rows that wait for their neighbours are written
_SILENCE_S = 10.0
_LONGEST_LINE = 4096
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?")


def _may_be_sample(line: str) -> bool:
    return len(_NUMBER.findall(line)) >= 2


def prints_numbers(heard: bytes | bytearray) -> bool:
    lines = bytes(heard[-2000:]).decode(errors="replace").split("\n")[1:-1]
    return sum(len(_NUMBER.findall(line)) >= 3 and "\ufffd" not in line for line in lines) >= 3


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

    sensor_mode: str | None = None

    def __init__(
        self, reader: Reader, name: str, told: LineFormat, *, is_port: bool, heard: bytes = b""
    ) -> None:
        """`heard` came before, and may hold the header that a sketch prints when its port is opened."""
        self._reader, self._name, self._told, self._is_port = reader, name, told, is_port
        self.rate_hz, self.ended = 0.0, False
        self.signals: tuple[Signal, ...] = ()
        self._rest = b"?" if is_port else b""  # a port is joined in mid-line
        self._held: list[str] = []
        self._samples_held = self._periods_given = 0
        self._arrivals: list[tuple[float, int]] = []
        """When lines came, and how many with numbers had come by then."""
        self._last_s = time.monotonic()
        self._parser: LineReader | None = None
        self._samples_a_line, self._skipped_lines = 1.0, 0
        self._header = list(filter(_is_header, _decoded(heard.splitlines()[:-1])))[-1:]

    @property
    def next_period(self) -> int:
        """Counts the rows that are still held back too."""
        if self._parser is None:
            return self._samples_held
        return self._periods_given + self._parser.held_rows

    def read(self) -> Block | None:
        arrival = self._reader()
        self.ended = arrival is None
        now_s, data = arrival or (time.monotonic(), b"\n")
        *whole, rest = re.split(rb"\r\n?|\n", self._rest + data)
        self._rest = rest if len(rest) < _LONGEST_LINE else b"?"
        lines = _decoded(whole)
        samples = sum(map(_may_be_sample, lines))
        if not samples and self._is_port and now_s - self._last_s > _SILENCE_S:
            raise LinkError(f"the board on {self._name} has stopped printing numbers")
        silence_s, self._last_s = now_s - self._last_s, now_s if samples else self._last_s
        if samples:
            self._samples_held += samples
            self._arrivals[_MOST_HELD_LINES if self._parser is None else 2 :] = []
            self._arrivals.append((now_s, self._samples_held))
        if self._parser:
            return self._next_block(self._parser, lines, silence_s)
        self._held += lines
        return self._settle() if self._knows_enough(now_s) else None

    def finish(self) -> Block | None:
        self.ended = True
        block = self._settle() if self._held else None
        if self._parser is None:
            return None
        block = block or self._next_block(self._parser, [], 0)
        report([self._parser.findings])
        if self._skipped_lines:
            skipped = counted(self._skipped_lines, "line")
            log.warning("left out %s without a sample", skipped)
        (first_s, first), (last_s, last) = self._arrivals[:2][-1], self._arrivals[-1]
        if self._parser.is_measured and last_s - first_s > 2 * _MEASURE_S:
            overall_hz = self._samples_a_line * (last - first) / (last_s - first_s)
            if not math.isclose(overall_hz, self.rate_hz, rel_tol=0.03):
                log.warning(
                    "the times assume %g Hz, as at the start, but the whole ran at %.4g Hz; "
                    "pace the sketch by a timer",
                    self.rate_hz,
                    overall_hz,
                )
        return block

    def _knows_enough(self, now_s: float) -> bool:
        if self._samples_held < _LEAST_LINES:
            return False
        waited_s = now_s - self._arrivals[0][0]
        if self._told.rate_hz:
            return waited_s >= _GRAVITY_S or self._samples_held >= _MEASURE_S * self._told.rate_hz
        return len(self._held) > _MOST_HELD_LINES or (waited_s >= _MEASURE_S and len(self._arrivals) > 2)

    def _settle(self) -> Block | None:
        lines, self._held = self._header + self._held, []
        head = lines[: HEAD_LINES - 1]
        try:
            parser = LineReader(self._name, head, self._told, functools.partial(self._measured_rate, head))
        except NotARecordingError:
            raise InputError(
                f"{self._name} has no lines of numbers; the last is {quoted(lines[-1])}"
            ) from None
        self._parser, self.signals, self.rate_hz = parser, parser.signals, parser.rate_hz
        self._skipped_lines = (
            sum(not _is_header(line) for line in lines[: parser.start]) * parser.has_only_samples
        )
        report([parser.findings])
        parser.findings.remarks.clear()
        return self._next_block(parser, lines[parser.start :], 0)

    def _measured_rate(self, head: Sequence[str], samples: int) -> float:
        ratio = Fraction(samples, max(1, sum(map(_may_be_sample, head))))
        self._samples_a_line = float(ratio.limit_denominator(_MOST_LINES_A_SAMPLE))
        # The first arrival holds all that had piled up before anybody read.
        times_s, counts = np.array(self._arrivals[1:] or self._arrivals).T
        counts *= self._samples_a_line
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

    def _next_block(self, parser: LineReader, lines: Sequence[str], silence_s: float) -> Block | None:
        held = parser.held_rows
        steps, values = parser.read(lines, flush=self.ended or (not lines and silence_s > _PAUSE_S))
        whole = ~np.isnan(values).any(axis=1)
        if parser.has_only_samples:
            used = int(whole.sum()) + parser.held_rows - held
            self._skipped_lines += max(0, sum(not _is_header(line) for line in lines) - used)
        if not len(steps):
            return None
        # Lines that were only held up come in a rush. Too few of them mean that the sketch had stopped.
        due = round(silence_s * self.rate_hz)
        if parser.is_measured and silence_s > _GAP_S and due > 2 * len(steps) + 2:
            steps[0] += due - len(steps)
        periods = self._periods_given - 1 + np.cumsum(steps)
        self._periods_given = int(periods[-1]) + 1
        return Block(periods[whole], values[whole].astype(np.float64)) if whole.any() else None


def _is_header(line: str) -> bool:
    return not _may_be_sample(line) and is_header(re.split(r"[,;\s]+", line))


def _decoded(lines: Sequence[bytes]) -> list[str]:
    """Without empty lines, and those whose start was missed."""
    texts = (
        line.decode("utf-8-sig", errors="replace").strip(" \0") for line in lines if not line.startswith(b"?")
    )
    return [text for text in texts if text.strip()]
