"""What `fit` returns."""

from dataclasses import dataclass, field
from pathlib import Path

from motegen.api._models import Training
from motegen.model.model import Model
from motegen.trainer.evaluation.counts import CountScores
from motegen.trainer.evaluation.scores import Outcome, Scores, WornScores
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.fitting import Ending, Unseen


@dataclass(frozen=True)
class Candidate:
    """A model that was trained on all the data, compiled and measured. Times are as in `Size`."""

    model: Model = field(repr=False)
    description: str
    weighted_f1: float
    """Cross-validated. Each fold chose its own features under the same budget. For events it is their F1."""
    flash_bytes: int
    ram_bytes: int
    cycles_mean: float | None
    cycles_worst: int | None
    instructions_mean: float | None
    instructions_worst: int | None
    rate_hz: float
    delay_s: float
    nodes: tuple[str, ...]
    """The nodes that it reads."""
    fits: bool
    on_front: bool
    """It fits, and no other candidate is at least as good in all of score, flash, RAM and processor time."""
    chosen: bool
    output: Path | None
    """The file that `save_front` wrote for it, if any."""
    score: float
    """The task's main score: the weighted F1, the share of events found, or the count accuracy."""
    restrapped: float
    """That score with the node strapped on again. The search seeks the mean of the two."""
    found_rate: float | None = None
    """The share of events found."""
    current_ua: float | None = None
    battery_days: float | None = None
    """Estimates for the bare chips, with a sensor and a board whose currents are known."""

    @property
    def mean_score(self) -> float:
        return (self.score + self.restrapped) / 2


@dataclass(frozen=True)
class Fit:
    """The chosen model with its figures, and all the candidates."""

    model: Model = field(repr=False)
    description: str
    weighted_f1: float
    protocol: str
    flash_bytes: int
    ram_bytes: int
    cycles_mean: float | None
    cycles_worst: int | None
    cpu_share: float | None
    board: str
    compiler: str
    budget: Budget
    ending: Ending
    """ "complete", "time limit" or "interrupted". Only a complete search is repeatable."""
    unseen: Unseen | None
    """A second search's score on subjects that it never saw. None with too few subjects or no time left."""
    training: Training
    scores: Scores
    candidates: tuple[Candidate, ...]
    """Sorted by flash."""
    outcomes: tuple[Outcome, ...] = field(repr=False)
    """Each recording, with the labels from the fold that had not seen it."""
    worn: WornScores | None = None
    reaction_s: float | None = None
    counts: CountScores | None = None
    """This and the two fields above are as in `Scores`."""
    current_ua: float | None = None
    battery_days: float | None = None
    """This and `current_ua` are estimates, as in `Candidate`."""
    bus: str | None = None
    """The bus that the estimate of current assumes, "i2c" or "spi"."""
    battery_mah: float | None = None
    """The capacity that `battery_days` assumes."""
