"""The page of one model, as `train`, `evaluate`, `fit` and `demo` write it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.device.boards import load_board
from motegen.model.model import Model
from motegen.report.blocks import Listing, Section, shortened
from motegen.report.costs import Measured, Unmeasured, cost_figures, measuring_text, memory_section
from motegen.report.counting import count_sections
from motegen.report.distributions import features_sections
from motegen.report.front import Offer, search_section, single_section
from motegen.report.page import Figure, Page, check_report
from motegen.report.scoring import protocol_cautions, protocol_text, score_sections
from motegen.report.timeline import timeline_section, whole_outcomes
from motegen.trainer.assessment import Evidence
from motegen.trainer.evaluation.folds import AND_BLOCKS
from motegen.trainer.evaluation.scores import Scores
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.fitting import Ending, Unseen
from motegen.trainer.tasks import find_task
from motegen.trainer.tasks.summary import Summary

_MOST_RULE_LINES = 500
_MOST_NAMED_NODES = 5
_FOLD_PROTOCOLS = ("subject", "recording", "blocks")


@dataclass(frozen=True)
class Search:
    """What `fit` tried, and how it ended."""

    offers: Sequence[Offer]
    budget: Budget
    ending: Ending
    unseen: Unseen | None


def check_request(
    report: str | PathLike[str] | None,
    board: str | PathLike[str] | None,
    output: str | PathLike[str] | None = None,
) -> None:
    """Refuse `--report` and its `--board` before the work."""
    if report is not None:
        check_report(Path(report), outputs=[] if output is None else [Path(output)])
    if board is not None:
        if report is None:
            raise InputError("--board applies only to --report; `motegen size` and `fit` work for a board")
        load_board(board)


def page_of_model(evidence: Evidence, measured: Measured | Unmeasured, warnings: Sequence[str]) -> Page:
    model, scores = evidence.model, evidence.scores
    cost = measured.cost if isinstance(measured, Measured) else None
    task = find_task(scores.task)
    offer = Offer(model, shortened(model.origin.method) or "model", task.merit(scores), cost)
    page = _page(evidence, measured, warnings)
    *scoring, memory, rules = page.sections
    return replace(page, sections=[*scoring, single_section(offer), memory, rules])


def page_of_search(evidence: Evidence, measured: Measured, search: Search, warnings: Sequence[str]) -> Page:
    page = _page(evidence, measured, warnings)
    bias = "The search chose its winner by this score, which can flatter it"
    if unseen := search.unseen:
        whom = counted(len(unseen.subjects), "subject")
        bias += (
            f". As a check, a second search without {whom} scores {unseen.weighted_f1:.3f} on them, "
            f"where the folds score {unseen.fold_weighted_f1:.3f}."
        )
    else:
        bias += "; too few subjects or too little time were left to measure by how much."
    cut_short = f"The search was cut short ({search.ending}), so a better model may exist."
    return replace(
        page,
        sections=[
            search_section(search.offers, search.budget, find_task(evidence.scores.task).merit_name),
            *page.sections,
        ],
        lead=f"{_scoring_text(evidence.scores)} {bias} {measuring_text(measured)}",
        cautions=page.cautions if search.ending == "complete" else [*page.cautions, cut_short],
    )


def _page(evidence: Evidence, measured: Measured | Unmeasured, warnings: Sequence[str]) -> Page:
    model, scores, rate_hz = evidence.model, evidence.scores, evidence.model.input.rate_hz
    nodes = ", ".join(map(shortened, model.used_nodes))
    if not 0 < len(model.used_nodes) <= _MOST_NAMED_NODES:
        nodes = counted(len(model.used_nodes), "node")
    files = len({outcome.clip.source for outcome in evidence.outcomes})
    facts = (
        f"method {shortened(model.origin.method) or 'unknown'}",
        f"model {model.hash:08x}",
        f"{rate_hz:.4g} Hz, ±{model.input.range_g} g",
        f"{scores.samples / rate_hz / 60:,.1f} scored minutes in {counted(files, 'recording')}"
        + f" of {counted(len(scores.subjects), 'subject')}" * bool(scores.subjects),
    )
    lead, cautions = _scoring_text(scores), protocol_cautions(scores.protocol)
    if isinstance(measured, Unmeasured):
        cautions.append(measuring_text(measured))
    else:
        lead += f" {measuring_text(measured)}"
    task = find_task(scores.task)
    summary = task.summary(scores)
    sections = _SECTIONS_OF_TASK.get(scores.task, _label_sections)(evidence, summary, task.merit_name)
    return Page(
        title=f"{summary.title} from {nodes}",
        subtitle=" · ".join(facts),
        figures=[
            *(Figure(line.title, line.value, line.remark) for line in summary.headlines),
            *cost_figures(measured, rate_hz),
            Figure("Delay", f"{model.delay / rate_hz:.2f} s", counted(model.delay, "sample")),
        ],
        lead=lead,
        cautions=cautions,
        warnings=warnings,
        sections=[*sections, memory_section(measured), _rules_section(model)],
    )


def _label_sections(evidence: Evidence, summary: Summary, merit_name: str) -> list[Section]:
    model, outcomes = evidence.model, whole_outcomes(evidence.outcomes)
    return [
        *score_sections(evidence.scores, summary, merit_name),
        timeline_section(model, outcomes, summary.subjects, merit_name),
        *features_sections(model, [outcome.clip for outcome in outcomes]),
    ]


_SECTIONS_OF_TASK = {"counts:Counts": count_sections}
"""The tasks that have plots of their own, in place of `_label_sections`."""


def _scoring_text(scores: Scores) -> str:
    text = protocol_text(scores.protocol)
    if scores.protocol.removesuffix(AND_BLOCKS) in _FOLD_PROTOCOLS:
        text += " The model on this page was then trained on all the data."
    return text


def _rules_section(model: Model) -> Section:
    lines = model.describe()
    if len(lines) > _MOST_RULE_LINES:
        lines[_MOST_RULE_LINES:] = [f"… {len(lines) - _MOST_RULE_LINES:,} more lines"]
    return Section("What was learned", "", [Listing(lines)], narrow=True)
