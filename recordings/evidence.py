"""Choosing among the ways to read a clock, a unit or a path, by how well each fits the file."""

from collections.abc import Mapping
from typing import TypeVar

Reading = TypeVar("Reading")

CLEAR_LEAD = 0.2
"""The least difference between two scores that decides. A rule that holds is worth about 1."""


def best_fitting(scores: Mapping[Reading, float]) -> list[Reading]:
    """The best reading, followed by those that fit nearly as well. A score of 0 rules a reading out.

    A caller takes a single result, and asks the user if there are several.
    """
    ranked = sorted((reading for reading in scores if scores[reading] > 0), key=lambda r: -scores[r])
    return [reading for reading in ranked if scores[ranked[0]] - scores[reading] < CLEAR_LEAD]
