"""All trees as one table of nodes. Children count on from their parent, so that most fit a byte."""

from dataclasses import dataclass
from itertools import accumulate

from motegen.model.stages.classifiers.forest import Forest
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class TreeEntry:
    tested: int
    threshold: int
    below: int
    above: int


@dataclass(frozen=True)
class Table:
    trees: list[list[TreeEntry]]
    roots: list[int]
    highest_tested: int
    highest_child: int


def plan(stage: Forest, row_format: RowFormat) -> Table:
    def code(parent: int, child: int) -> int:
        return ~child if child < 0 else stage.leaves - 1 + child - parent

    trees = [
        [
            TreeEntry(tested, t.thresholds[i], code(i, t.below[i]), code(i, t.above[i]))
            for i, tested in enumerate(t.tested)
        ]
        for t in stage.trees
    ]
    nodes = [node for tree in trees for node in tree]
    return Table(
        trees,
        roots=list(accumulate(map(len, trees[:-1]), initial=0)),
        highest_tested=max(node.tested for node in nodes),
        highest_child=max(stage.leaves, *(max(node.below, node.above) for node in nodes)),
    )
