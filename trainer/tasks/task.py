"""All that differs between tasks. The commands, the search and the report ask a task, and test no flags."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from motegen.base.errors import CheckError, InputError
from motegen.model.model import Model, Role
from motegen.recordings.recording import Quantity, Recording
from motegen.trainer.data.dataset import Clip, Dataset
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.evaluation.scores import Outcome, Scores
from motegen.trainer.options import TrainOptions
from motegen.trainer.tasks.seen import Seen, Totals
from motegen.trainer.tasks.summary import Summary


@dataclass(frozen=True)
class Task(ABC):
    name: str
    """As in the table of methods. `Scores.task` holds it."""

    role: ClassVar[Role]
    """What firmware takes from its models, and so what a node reports."""
    merit_name: ClassVar[str]
    """What `merit` measures, as a heading."""
    takes_background: ClassVar[bool] = False
    searches_twice: ClassVar[bool] = False
    """`fit` searches again without some subjects, to measure how much its choice flatters the score."""
    price_of_tolerance: ClassVar[float] = 0.01
    """The merit that `fit` gives up for a model that tolerates more ways of wearing the node."""
    labels_samples: ClassVar[bool] = False
    """Each sample gets a label or none, so that `crossval` can leave each label out in turn."""
    has_studies: ClassVar[bool] = False
    """`study` can score it, because its data is labelled samples and its models label them."""

    @abstractmethod
    def owns(self, model: Model) -> bool:
        """Whether the model's stages do this task."""

    # Preparing data

    @abstractmethod
    def training_set(
        self, recordings: Sequence[Recording], options: TrainOptions, quantities: Sequence[Quantity]
    ) -> Dataset:
        """Raises InputError if the recordings cannot teach the task."""

    @abstractmethod
    def test_set(self, model: Model, recordings: Sequence[Recording]) -> Dataset:
        """Raises InputError if the recordings hold nothing to score."""

    def matched(self, recording: Recording, model: Model) -> Recording:
        """The recording with its nodes named as the model expects them."""
        return recording

    def check_plan(self, plan: Plan) -> None:  # noqa: B027
        """Raise InputError for a way of splitting the data that would falsify the scores."""

    def usual_wearing(self, dataset: Dataset) -> str | None:
        """The value of `--worn` where the user gives none, if that is not "same"."""
        return None

    def wearings(self, dataset: Dataset) -> tuple[str, ...]:
        """The values of `--worn` that `fit` tries beside "same", where the user gives none."""
        return ()

    def completed(self, model: Model, dataset: Dataset, options: TrainOptions) -> Model:
        """A model that was just learned, with whatever the task adds to the models of all its methods."""
        return model

    # Scoring

    @abstractmethod
    def run(self, model: Model, dataset: Dataset) -> list[Outcome]:
        """What the integer reference makes of each clip."""

    def examine(self, model: Model, dataset: Dataset) -> list[Outcome]:
        """`run`, with the further measurements that are too slow for each candidate of a search."""
        return self.run(model, dataset)

    def decisive(self, dataset: Dataset) -> Dataset:
        """The part of a test set on which `merit` depends."""
        return dataset

    @abstractmethod
    def score(self, outcomes: Sequence[Outcome], labels: Sequence[str], protocol: str) -> Scores:
        """Pool the outcomes of all folds."""

    @abstractmethod
    def merit(self, scores: Scores) -> float:
        """What the search seeks, from 0 to 1."""

    def subject_merits(self, scores: Scores) -> dict[str, float]:
        return scores.subjects

    def f1(self, scores: Scores) -> float:
        """The F1 of whatever the task finds."""
        return scores.weighted_f1

    def checked_values(self, scores: Scores) -> dict[str, tuple[str, float]]:
        """For each flag with which `evaluate` can fail a build, the name and the value that it bounds."""
        return {"--min-f1": ("weighted F1", self.f1(scores))}

    def check(self, scores: Scores, limits: Mapping[str, float | None]) -> None:
        """Raise CheckError if a score breaks the limit that was given for its flag."""
        values = self.checked_values(scores)
        for flag, limit in limits.items():
            if limit is None:
                continue
            if flag not in values:
                raise InputError(f"{flag} does not apply to this model, which takes {', '.join(values)}")
            (name, value), is_minimum = values[flag], flag.startswith("--min")
            if value < limit if is_minimum else value > limit:
                side = "below" if is_minimum else "above"
                raise CheckError(f"the {name} of {value:.4f} is {side} {flag} {limit:g}")

    def delay_s(self, model: Model, scores: Scores, options: TrainOptions) -> tuple[float, str] | None:
        """The delay to hold against `--max-delay`, and its description. None if the learner has kept it."""
        return None

    # Summing up

    def warn_of_data(self, dataset: Dataset) -> None:  # noqa: B027
        """Say where these recordings will flatter any score."""

    def warn_of_scores(self, model: Model, scores: Scores, clips: Sequence[Clip]) -> None:  # noqa: B027
        """Say what the main score hides."""

    @abstractmethod
    def summary(self, scores: Scores) -> Summary: ...

    # What a node reports

    @abstractmethod
    def live_text(self, seen: Seen) -> str:
        """A few words for the status line of `monitor`."""

    @abstractmethod
    def totals(self, seen: Seen) -> Totals:
        """What `monitor` and `history` print at the end."""
