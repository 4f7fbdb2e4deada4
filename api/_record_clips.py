"""Recording the repetitions of a gesture, one file for each."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from motegen.api._arguments import PathLike
from motegen.api._sample_source import line_format, sample_source
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.device.live.capture import Block, Source, new_file
from motegen.device.live.clips import ClipFinder
from motegen.recordings.recording import Recording
from motegen.recordings.tidy import write_tidy

_LAST_CHANCE_S = 3.0  # to take the final clip back


@dataclass(frozen=True)
class RecordedClips:
    label: str
    paths: tuple[Path, ...]
    rate_hz: float


def record_clips(
    output: PathLike | None = None,
    *,
    label: str,
    clips: int,
    port: str | None = None,
    stream: BinaryIO | None = None,
    ask: Callable[[], Literal["undo", "stop"] | None] | None = None,
    subject: str | None = None,
    nodes: Sequence[str] = ("body",),
    baud: int | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    gyro_unit: str | None = None,
) -> RecordedClips:
    """Prompt for each repetition, find it by its motion and write it, until there are enough or Ctrl-C.

    Args:
        output: The folder for the files.
        label: The gesture's name.
        clips: How many to record.
        port: The serial port of a node, or of a sketch that prints lines of samples.
        stream: Lines of samples to read in place of a port.
        ask: Is asked many times a second whether to take the last clip back, or to stop.
        subject: Who wears the node.
        nodes: Names for the nodes, as for `record`.
        baud: The node's baud rate.
        rate_hz: The rate of the lines, which is otherwise measured.
        unit: Their unit of acceleration, which is otherwise found from gravity.
        gyro_unit: Their unit of angular rate.
    """
    folder = Path(output or ".")
    if not label.strip() or not 1 <= clips <= 10_000:
        raise InputError("--clips takes a number from 1 to 10,000, and needs --label")
    if folder.is_file() or (folder.suffix and not folder.is_dir()):
        raise InputError(f"--clips writes a file for each repetition, so -o must be a folder, not {folder}")
    with sample_source(port, stream, baud, line_format(nodes, rate_hz, unit, gyro_unit)) as source:
        take = _Take(source, folder, label, subject or None, clips)
        try:
            with suppress(KeyboardInterrupt):
                take.run(ask)
        finally:
            take.finish()
    if not take.paths:
        raise InputError(
            "no repetition was found, so nothing was written; move briskly, "
            "and rest for a second before and after each"
        )
    if len(take.paths) < clips:
        log.warning("recorded %d of %d; another run adds to them", len(take.paths), clips)
    return RecordedClips(label, tuple(take.paths), source.rate_hz)


class _Take:
    def __init__(self, source: Source, folder: Path, label: str, subject: str | None, wanted: int) -> None:
        self._source, self._folder, self._label, self._subject, self._wanted = (
            source,
            folder,
            label,
            subject,
            wanted,
        )
        self._finder: ClipFinder | None = None
        self._written_at, self._prompts = 0.0, 0
        self.paths: list[Path] = []

    def run(self, ask: Callable[[], str | None] | None) -> None:
        self._prompt()
        while not self._source.ended and (wish := ask() if ask else None) != "stop":
            if wish == "undo" and self.paths:
                self.paths.pop().unlink()
                log.info("took back the last clip")
                self._prompt()
            if len(self.paths) >= self._wanted and not (
                ask and time.monotonic() < self._written_at + _LAST_CHANCE_S
            ):
                return
            self._feed(self._source.read())

    def finish(self) -> None:
        with suppress(InputError):
            self._feed(self._source.finish())
        self._write(self._finder.finish() if self._finder else ())

    def _prompt(self) -> None:
        if len(self.paths) < self._wanted:
            # The same note is shown only once, so one that follows an undo must differ.
            self._prompts += 1
            again = f" (try {self._prompts})" * (self._prompts > len(self.paths) + 1)
            log.info(
                "%s %d of %d%s: rest, do it once, and rest",
                self._label,
                len(self.paths) + 1,
                self._wanted,
                again,
            )

    def _feed(self, block: Block | None) -> None:
        if block is not None and len(block.periods):
            columns = [
                index for index, signal in enumerate(self._source.signals) if signal.quantity == "accel"
            ]
            self._finder = self._finder or ClipFinder(self._source.rate_hz, columns)
            self._write(self._finder.feed(block))

    def _write(self, clips: Iterable[NDArray[np.float64]]) -> None:
        source = self._source
        for rows in clips:
            if len(self.paths) >= self._wanted:
                continue
            values, labels = rows.astype(np.float32), np.zeros(len(rows), np.int16)
            clip = Recording(
                "",
                self._subject,
                0,
                source.rate_hz,
                source.signals,
                values,
                (self._label,),
                labels,
                source.sensor_mode,
            )
            with new_file(self._folder, "-".join(filter(None, (self._subject, self._label)))) as (path, file):
                write_tidy(file, [clip])
            self.paths.append(path)
            self._written_at = time.monotonic()
            log.info("kept %.1f s as %s", len(rows) / source.rate_hz, path)
            self._prompt()
