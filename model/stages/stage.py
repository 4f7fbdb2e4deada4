"""What every kind of stage declares, so that no other code needs to know the kinds."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from motegen.model.plot_series import PlotSeries
from motegen.model.rows import Column as Column
from motegen.model.rows import RowFormat as RowFormat
from motegen.model.rows import Rows as Rows
from motegen.model.rows import require as require

UNKNOWN = 240
"""The label of an activity that is like none that the model knows."""

MAX_NODES = 85
"""The most nodes whose three axes fit the 255 channels of a sample."""

Kept = dict["Stage", Any]
"""What stages remember from one stream to the next, as the C does across `har_resume`. Start with {}."""
Join = Literal["concatenate", "and", "sum"]
"""How the rows that several nodes computed are combined into one."""


def require_labels(labels: Iterable[int]) -> None:
    require(all(0 < label < UNKNOWN for label in labels), f"labels must be 1 to {UNKNOWN - 1}")


@dataclass(frozen=True)
class Stage(ABC):
    """A step of the pipeline: integers, and their meaning in NumPy. Its C is `templates/stages/KIND.c.j2`.

    Output row j stands for the `hop` input rows from `offset + j * hop`. It depends on `history` rows
    before the first of those and `lookahead` rows after the first, and the C emits it with the last.
    """

    kind: ClassVar[str]
    join: ClassVar[Join] = "concatenate"

    @property
    def hop(self) -> int:
        return 1

    @property
    def offset(self) -> int:
        return 0

    @property
    def lookahead(self) -> int:
        return 0

    @property
    def history(self) -> int:
        return 0

    @property
    def lag(self) -> float:
        """How many input rows the middle of its window lies before the middle of the hop that it labels."""
        return 0

    @property
    def instant(self) -> bool:
        """Whether each input row gives one output row, without any delay."""
        return self.hop == 1 and self.offset == 0 and self.lookahead == 0

    @abstractmethod
    def output(self, row_format: RowFormat) -> RowFormat:
        """What the stage makes of `row_format`. Raises ValueError if its numbers are not legal there."""

    @abstractmethod
    def reference(self, rows: Rows) -> Rows:
        """The output for a whole stream, which may be empty."""

    def probe_names(self, row_format: RowFormat) -> tuple[str, ...]:
        """Inner values that parity compares beside the output."""
        return ()

    def probes(self, rows: Rows) -> Rows:
        """The values of `probe_names`, a row for each output row."""
        raise NotImplementedError

    def leads(self, rows: Rows) -> Rows | None:
        """For a stage that picks a label by scores: for each row, the best one's lead."""
        return None

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        """What was learned, in physical units. `rate_hz` is that of the input rows."""
        return []

    def plot_series(self, row_format: RowFormat, rows: Rows, rate_hz: float) -> list[PlotSeries]:
        """The quantities that it decides by, for the report: the same list for any input `rows`."""
        return []

    def part(self, given: Sequence[int]) -> "Stage | None":
        """For a node that has only these input columns, numbered from 0: the outputs that need no others.

        None where the stage must run on the hub.
        """
        return None

    def parts(self, groups: Sequence[Sequence[int]]) -> "list[Stage | None]":
        """A stage for each node's input columns. Their rows, put together by `join`, are this stage's."""
        return [self.part(given) for given in groups]

    def resume(self, chunks: Iterable[Rows], kept: Kept) -> Iterator[Rows]:
        """Like `stream`, after a gap. A stage that remembers across gaps reads and updates `kept[self]`."""
        return self.stream(chunks)

    def stream(self, chunks: Iterable[Rows]) -> Iterator[Rows]:
        """The same rows as `reference`, holding only as much of the stream as they depend on."""
        held: Rows | None = None
        dropped = emitted = 0  # in output rows; `held` starts at input row dropped * hop
        for chunk in chunks:
            held = chunk if held is None else np.concatenate([held, chunk])
            ready = dropped + (len(held) - 1 - self.offset - self.lookahead) // self.hop + 1
            if ready > emitted:
                yield self.reference(held)[emitted - dropped : ready - dropped]
                emitted = ready
                spent = max(0, (self.offset - self.history) // self.hop + ready - dropped)
                spent = min(spent, ready - dropped, len(held) // self.hop)
                held, dropped = held[spent * self.hop :], dropped + spent
        if held is not None:
            yield self.reference(held)[emitted - dropped :]


@dataclass(frozen=True)
class RecursiveStage(Stage):
    """A stage whose output depends on the whole past, which it sums up in a memory."""

    @abstractmethod
    def advance(self, rows: Rows, memory: Any) -> tuple[Rows, Any]:
        """The output for the next rows, and the memory after them. The first memory is None."""

    def reference(self, rows: Rows) -> Rows:
        return self.advance(rows, None)[0]

    def stream(self, chunks: Iterable[Rows]) -> Iterator[Rows]:
        memory = None
        for chunk in chunks:
            rows, memory = self.advance(chunk, memory)
            yield rows
