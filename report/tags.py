"""The name and colour by which each class is known all over a model's page."""

from collections.abc import Sequence
from dataclasses import dataclass

from motegen.report.blocks import colour_of, shortened
from motegen.trainer.data.dataset import OTHER, UNSCORED
from motegen.trainer.evaluation.scores import NONE_NAME


@dataclass(frozen=True)
class Tag:
    name: str
    colour: str


def class_tags(labels: Sequence[str]) -> dict[int, Tag]:
    """The tag of each class by its number, with the activities first."""
    tags = {place + 1: Tag(shortened(label), colour_of(place)) for place, label in enumerate(labels)}
    return tags | {OTHER: Tag(NONE_NAME, "none"), UNSCORED: Tag("(not scored)", "unscored")}
