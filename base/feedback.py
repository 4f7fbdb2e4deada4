"""Warnings and progress, reported without knowing who listens."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

log = logging.getLogger("motegen")

_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


def _passes(record: logging.LogRecord) -> bool:
    held = _held.get()
    if held is not None and record.levelno >= logging.WARNING:
        held.append(record.getMessage())
    return held is None


log.addFilter(_passes)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Nothing is logged inside. Its warnings go to the innermost such list, to travel with a result."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


Advance = Callable[[float], None]
ProgressDisplay = Callable[[str, float | None], AbstractContextManager[Advance]]


@contextmanager
def _no_display(title: str, total: float | None) -> Iterator[Advance]:
    yield lambda amount: None


progress_display: ContextVar[ProgressDisplay] = ContextVar("progress_display", default=_no_display)


def progress(title: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Announce a long task. The context gives a function to call with each amount of work done."""
    return progress_display.get()(title, total)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
