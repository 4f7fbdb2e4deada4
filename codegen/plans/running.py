"""Lays out the running sums as a struct for each signal, which one loop serves."""

from dataclasses import dataclass

from motegen.codegen.c_text import macro_names
from motegen.codegen.plans.choices import Choices, choices
from motegen.model.stages.features.arithmetic import log2_constant
from motegen.model.stages.features.formula import Formula
from motegen.model.stages.features.running import Running
from motegen.model.stages.features.running_formulas import SIGNAL_SUMS, coarse_limit, skewness_log
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class Member:
    name: str
    holds: str
    length: int = 1
    """Its size, as a number of int16_t."""
    struct: str = ""
    """The end of its type's name, if it is a struct of its own."""


_MEMBERS = {
    "sum": Member("sum", "wide: sum(x + BIAS)", 2),
    "squares": Member("moments", "sum(x + BIAS) and sum(x^2)", 4, "moments"),
    "low": Member("low", "the least x"),
    "high": Member("high", "the greatest x"),
    "previous": Member("previous", "the latest x"),
    "path": Member("step_sizes", "wide: sum(abs(dx))", 2),
    "rises": Member("rises", "how many dx were above 0, less those below"),
    "climbs": Member(
        "step_squares", "sum(dx^2) of the rising steps, and of the falling ones", 4, "step_squares"
    ),
    "first": Member("first", "the window's first x"),
    "cubes": Member(
        "powers", "sum(c), sum(c^2) and sum(c^3), where c is x - first in coarse steps", 5, "powers"
    ),
}
_PAIR_SUMS = {
    "correlation": "wide: sum(x y)",
    "twist": "wide: sum((x + previous x) / 2 * dy)",
    "agreement": "sum(sign(dx) sign(dy))",
}


@dataclass(frozen=True)
class Signal:
    name: str
    """Its name, as a C identifier."""
    column: int
    members: list[Member]
    sums: str
    """C for its struct, from the lane."""


@dataclass(frozen=True)
class Pair:
    formula: Formula
    member: str
    holds: str
    a: Signal
    b: Signal


@dataclass(frozen=True)
class Plan:
    signals: list[Signal]
    alike: bool
    """All signals have the same members, so they form an array. Otherwise `next` walks over the members."""
    members: dict[str, Member]
    """The members in use, by the names in the formulas' `needs`."""
    adding: Choices
    closing: Choices
    sums: dict[str, list[Formula]]
    """Each sum that is in use, with the formulas that are ready once it has been read."""
    pairs: list[Pair]
    window_log: int
    skewness_log: int
    coarse_limit: int

    @property
    def paired(self) -> set[str]:
        return {pair.formula.name for pair in self.pairs}

    @property
    def compared(self) -> list[Signal]:
        """The signals whose direction an agreement needs."""
        pairs = [pair for pair in self.pairs if pair.formula.name == "agreement"]
        return [signal for signal in self.signals if any(signal in (pair.a, pair.b) for pair in pairs)]

    def at(self, name: str) -> str:
        """C for a member inside the loop: a number, the halves of a wide sum, or a pointer to a struct."""
        member = self.members[name]
        if not self.alike:
            return f"*{member.name}" if member.length == 1 else member.name
        if name == "sum" and "squares" in self.members:
            return "signal->moments.sum"
        return f"{'&' if member.struct else ''}signal->{member.name}"

    def field(self, name: str, field: str) -> str:
        """The same for a field of a member that is a struct."""
        return f"signal->{self.members[name].name}.{field}" if self.alike else f"{self.at(name)}->{field}"

    def value(self, formula: str, id: str) -> str:
        """C for a feature of one signal, in the stage of this id."""
        at = self.at(next(name for name, ready in self.sums.items() if formula in [f.name for f in ready]))
        return {
            "mean": "mean",
            "log_sd": f"(int16_t)(uint16_t)(spread_log - {id.upper()}_LOG_WINDOW)",
            "min": "low_x",
            "max": "high_x",
            "range_skew": f"{id}_range_skew(low_x, high_x, mean)",
            "log_step": f"(int16_t)(uint16_t)(mg_log2(mg_wide({at}) + 1) - {id.upper()}_LOG_WINDOW)",
            "rise": at,
            "step_skew": f"{id}_step_skew({at})",
            "drift": f"(int16_t)(last_x - {at})",
            "skewness": f"{id}_skewness({at})",
        }[formula]


def plan(stage: Running, row_format: RowFormat) -> Plan:
    work = stage.work_by_column()
    alike = len({frozenset(needs) for needs in work.values()}) == 1
    names = [f"of_{name.lower()}" for name in macro_names(row_format.columns[column].name for column in work)]
    signals = {
        column: Signal(
            name, column, _members(set(needs)), f"signals[{name.upper()}]" if alike else f"signals.{name}"
        )
        for name, (column, needs) in zip(names, work.items(), strict=True)
    }
    steps = {column: set(needs) for column, needs in work.items()}
    pairs = []
    for feature in stage.features:
        formula = stage.formulas[feature.formula]
        if formula.arity == 1:
            steps[feature.columns[0]].add(formula.name)
        else:
            a, b = (signals[column] for column in feature.columns)
            member = f"{formula.name}_{a.name}_and_{b.name.removeprefix('of_')}"
            pairs.append(Pair(formula, member, _PAIR_SUMS[formula.name], a, b))
    adding, closing = (choices({signals[c].name: needed for c, needed in by.items()}) for by in (work, steps))
    singles = [formula for formula in stage.formulas.values() if formula.name in closing.flags]
    used = [name for name in SIGNAL_SUMS if name in adding.flags]
    return Plan(
        list(signals.values()),
        alike,
        {name: _MEMBERS[name] for name in used},
        adding,
        closing,
        {name: [formula for formula in singles if formula.needs[0][-1] == name] for name in used},
        pairs,
        log2_constant(stage.window),
        skewness_log(stage.window),
        coarse_limit(stage.window),
    )


def _members(needs: set[str]) -> list[Member]:
    """The moments hold the sum beside the squares."""
    stored = needs - {"sum"} if "squares" in needs else needs
    return [member for name, member in _MEMBERS.items() if name in stored]
