"""Warnings and progress, reported without knowing who listens."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

log = logging.getLogger("motegen")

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
