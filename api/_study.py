"""Studies: design questions that take many trainings to answer."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral
from pathlib import Path

from motegen.api._arguments import Data, PathLike, paths_of
from motegen.api._size import compiler_name
from motegen.base.errors import InputError, MissingToolError
from motegen.base.guard import guarded
from motegen.device.boards import Board, load_board
from motegen.device.footprint.measure import measure_footprint
from motegen.model.model import Model
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_distinct
from motegen.recordings.recording import UNITS, Quantity, Recording
from motegen.report.page import check_report, kept_warnings, write_page
from motegen.report.study_page import study_page
from motegen.trainer.crossval import planned_folds
from motegen.trainer.data.preparation import prepare
from motegen.trainer.evaluation.cautions import warn_without_transitions
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.options import TrainOptions
from motegen.trainer.studies.data import study_data
from motegen.trainer.studies.excerpts import excerpts
from motegen.trainer.studies.experiment import Experiment
from motegen.trainer.studies.methods import Sizer, methods_to_compare, study_methods
from motegen.trainer.studies.placement import study_placement
from motegen.trainer.studies.result import Study
from motegen.trainer.studies.rotation import study_rotation
from motegen.trainer.studies.variants import check_studied, quantities_of

# Samples times nodes. Each keeps its study to a minute or two on two cores.
_MOST_NODE_SAMPLES = {"placement": 1_000_000, "rotation": 850_000, "methods": 1_000_000, "data": 2_100_000}


@guarded()
def study(
    kind: str,
    data: Data,
    options: TrainOptions | None = None,
    *,
    protocol: str = "auto",
    folds: int | None = None,
    all_data: bool = False,
    max_subsets: int | None = None,
    min_f1: float | None = None,
    methods: Sequence[str] = (),
    board: PathLike | None = None,
    jobs: int | None = None,
    report: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> Study:
    """Answer a design question by scoring variants of `options` on the same folds.

    Args:
        kind: "placement" compares subsets of nodes, sensors, and numbers of features. "rotation" compares
            turned nodes and other units of the sensor. "methods" compares methods. "data" compares less
            training data, fewer subjects, and one subject's model on the others.
        data: A file or a folder of recordings, or a list of them.
        options: The method, nodes, activities and other settings of training.
        protocol: How to split the data, as in `crossval`.
        folds: The number of folds, as in `crossval`.
        all_data: Use long recordings whole. By default they are cut to excerpts.
        max_subsets: For "placement", the most subsets of nodes to score.
        min_f1: For "rotation", the lowest acceptable weighted F1. By default it is 0.05 below the score
            without any turn.
        methods: For "methods", the names of the methods to compare.
        board: For "methods", the board on which flash and RAM are measured, by default "uno".
        jobs: The number of worker processes, by default one for each core. It changes no result.
        report: An HTML page to write.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    options, plan = options or TrainOptions(), Plan(protocol, folds)
    _check_arguments(kind, max_subsets, min_f1, methods, board, jobs)
    if plan.is_random:
        raise InputError(
            f"a study cannot use --protocol {protocol}, because random splits favour models that memorise "
            "their training data; use --protocol user"
        )
    check_studied(options.method)
    compared = methods_to_compare(options, methods) if kind == "methods" else {}
    quantities = {q for variant in compared.values() or [options] for q in quantities_of(variant)}
    target = load_board("uno" if board is None else board)
    if report is not None:
        check_report(Path(report))
    with kept_warnings() as warnings:
        recordings = read_distinct(paths_of(data), reading)
        wanted = [quantity for quantity in UNITS if kind == "placement" or quantity in quantities]
        bound = None if all_data else _MOST_NODE_SAMPLES[kind]
        experiment, available = _experiment(recordings, options, wanted, plan, bound, jobs)
        f1: float | None = None
        if kind == "placement":
            f1, tables = study_placement(experiment, max_subsets)
        elif kind == "rotation":
            f1, tables = study_rotation(experiment, min_f1)
        elif kind == "data":
            f1, tables = study_data(experiment)
        else:
            tables = study_methods(experiment, compared, _sizer(target, experiment.notes))
    result = Study(
        kind=kind,
        method=None if compared else options.completed().method,
        weighted_f1=f1,
        protocol=experiment.folds.protocol,
        samples=sum(map(len, experiment.dataset.clips)),
        available_samples=available,
        tables=tables,
        notes=tuple(experiment.notes),
        report=None if report is None else Path(report),
    )
    if result.report:
        write_page(study_page(result, options.robust, warnings), result.report)
    return result


def _check_arguments(
    kind: str,
    max_subsets: int | None,
    min_f1: float | None,
    methods: Sequence[str],
    board: PathLike | None,
    jobs: int | None,
) -> None:
    if kind not in _MOST_NODE_SAMPLES:
        raise InputError(f"unknown study {kind!r}; choose from {', '.join(_MOST_NODE_SAMPLES)}")
    for flag, value, applies_to in (
        ("max-subsets", max_subsets, "placement"),
        ("min-f1", min_f1, "rotation"),
        ("methods", methods or None, "methods"),
        ("board", board, "methods"),
    ):
        if value is not None and kind != applies_to:
            raise InputError(f"--{flag} does not apply to the {kind} study, only to {applies_to}")
    for flag, count in (("max-subsets", max_subsets), ("jobs", jobs)):
        if count is not None and not (isinstance(count, Integral) and 1 <= int(count) <= 10_000):
            raise InputError(f"--{flag} must be a whole number from 1 to 10,000, not {count!r}")
    if min_f1 is not None and not 0 <= min_f1 <= 1:
        raise InputError(f"--min-f1 must be 0 to 1, such as 0.7, not {min_f1:g}")


def _experiment(
    recordings: Sequence[Recording],
    options: TrainOptions,
    quantities: Sequence[Quantity],
    plan: Plan,
    most_node_samples: int | None,
    jobs: int | None,
) -> tuple[Experiment, int]:
    """Prepare the data and its folds. Also returns the number of samples before cutting to excerpts."""
    whole = prepare(recordings, options, quantities)
    warn_without_transitions(whole)
    dataset = excerpts(whole, most_node_samples // len(whole.input.nodes)) if most_node_samples else whole
    folds = planned_folds(dataset, plan, TrainOptions())
    used, available = (sum(map(len, part.clips)) for part in (dataset, whole))
    note = f"used {used:,} of {available:,} samples, from all subjects and activities; --all-data uses all"
    return Experiment(dataset, folds, options, jobs, [note] if used < available else []), available


def _sizer(board: Board, notes: list[str]) -> Sizer | None:
    try:
        notes.append(f"flash and RAM, with stack, are in bytes for {board.name}, by {compiler_name(board)}")
    except MissingToolError as error:
        notes.append(f"flash and RAM are left out: {error}")
        return None
    return partial(_footprint, board)


def _footprint(board: Board, model: Model) -> tuple[int, int]:
    footprint = measure_footprint(model, board)
    return footprint.flash_bytes, footprint.ram_bytes
