"""The most accurate model within a budget."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

from motegen.api._arguments import Data, PathLike
from motegen.api._beside import BesidePricer, with_setting_of
from motegen.api._deployables import DeployableLike, deployable_of
from motegen.api._fit_result import Candidate, Fit
from motegen.api._models import stored
from motegen.api._pages import fit_page
from motegen.api._size import compiler_name, target_board
from motegen.api._training_set import recordings_of
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.base.files import check_writable
from motegen.base.guard import guarded
from motegen.device.boards import Board, with_bus
from motegen.device.footprint.measure import measure_footprint
from motegen.device.power.bus_choice import board_to_search, on_usual_bus_if_possible
from motegen.device.power.units import battery_days, battery_mah, microamperes
from motegen.device.pricing import BoardPricer, can_time, require_cycles, require_estimate, spare_memory
from motegen.model.storage import save_model
from motegen.recordings.options import ReadOptions
from motegen.report.model_page import check_request
from motegen.report.page import kept_warnings, write_page
from motegen.trainer.assessment import check_delay
from motegen.trainer.data.preparation import warn_of_hidden_aliasing
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget, Price
from motegen.trainer.search.fitting import SearchResult, find_best
from motegen.trainer.search.front import pareto_front
from motegen.trainer.search.points import SearchSettings, Trial
from motegen.trainer.search.space import with_implied_method
from motegen.trainer.search.training_sets import TrainingSets
from motegen.trainer.search.workers import start_workers
from motegen.trainer.tasks import task_of_method


@guarded()
def fit(
    data: Data,
    board: PathLike,
    options: TrainOptions | None = None,
    *,
    background: Data | None = None,
    beside: DeployableLike | None = None,
    flash: int | None = None,
    ram: int | None = None,
    max_cycles: int | None = None,
    max_step_cycles: int | None = None,
    max_cpu: float | None = None,
    max_nodes: int | None = None,
    max_current: float | str | None = None,
    bus: str | None = None,
    battery: float | str = "cr2032",
    folds: int = 4,
    time_limit_s: float | None = 280,
    jobs: int | None = None,
    dask: str | None = None,
    cc: str | None = None,
    cflags: str | Sequence[str] = (),
    output: PathLike | None = None,
    save_front: PathLike | None = None,
    report: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> Fit:
    """Search for the most accurate model that fits a budget.

    Whatever the limits, each step must end before the next sample is due.
    Ctrl-C and the time limit end the search with the best so far. Raises CheckError if nothing fits.

    Args:
        data: A file or a folder of recordings, or a list of them.
        board: The name of a built-in board, or the path of a board file.
        options: Settings of training. Whatever they set is not searched.
        background: For events and counts: recordings of ordinary life, with nothing to report or count.
        beside: A model or a bundle, or its file, whose sensor setting the new model is to share.
            `flash` and `ram` then limit what the new model adds, and the other limits hold for the whole.
        flash: The most bytes of flash, by default what the node firmware leaves of the board's.
        ram: The most bytes of RAM, stack included, with the same default.
        max_cycles: The most cycles that `har_step` may take on average.
        max_step_cycles: The most cycles that any one `har_step` may take.
        max_cpu: The largest share of the processor's time, from 0 to 1.
        max_nodes: The most nodes that the model may read.
        max_current: The most that the node may draw by the estimate, in microamperes or as in "20uA". It
            needs a sensor, in `options` or on the board, and limits the model to one node.
        bus: The bus that the sensor is wired to, "i2c" or "spi". By default I2C, unless `max_current` needs
            SPI.
        battery: The cell for the estimate of battery life: its name, or its capacity in mAh.
        folds: The number of folds that score each candidate.
        time_limit_s: When to end the search, or None for no limit. If no model fits by then, the search takes
            up to ten seconds more, and then raises CheckError.
        jobs: The number of worker processes, by default one for each core.
        dask: The address of a Dask scheduler that does the work in place of local processes.
        cc: A C compiler to use in place of the board's.
        cflags: Compiler flags to add after the board's.
        output: The model file to write.
        save_front: A folder for every model of the Pareto front.
        report: An HTML page to write, from which the models of the front can be saved too.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    options, target = options or TrainOptions(), with_bus(target_board(board, cc, cflags), bus)
    existing = None if beside is None else deployable_of(beside)
    if existing:
        options = with_setting_of(existing, options)
    current_ua = None if max_current is None else microamperes(max_current)
    capacity_mah = battery_mah(battery)
    if current_ua:
        options = replace(options, sensor=require_estimate(target, options.sensor))
        if max_nodes not in (None, 1):
            raise InputError(
                "--max-current is for one node, because a board has one sensor; drop --max-nodes"
            )
        max_nodes = 1
    counts = {"flash": flash, "ram": ram, "max-cycles": max_cycles, "max-step-cycles": max_step_cycles}
    _check_numbers(counts | {"max-nodes": max_nodes, "jobs": jobs}, max_cpu, time_limit_s)
    plan, compiler = Plan(folds=folds), compiler_name(target)
    if options.open_set:
        raise InputError(
            "fit cannot search with --false-alarms or --enrol; use `train --method lcf` and `size`"
        )
    options = with_implied_method(options, background is not None)
    if max_cycles or max_step_cycles or max_cpu:
        require_cycles(target)
    if output is not None:
        check_writable(Path(output), "model")
    if save_front is not None:
        check_writable(Path(save_front) / "model.json")
    check_request(report, None, output)
    with kept_warnings() as warnings, start_workers(jobs, dask) as workers:
        datasets = TrainingSets(
            recordings_of(data, background, task_of_method(options.method), reading), options
        )
        footprint = existing and measure_footprint(existing, target)
        taken = Price(footprint.flash_bytes, footprint.ram_bytes) if footprint else Price(0, 0)
        flash, ram = _memory_limits(target, datasets, taken, flash, ram)
        cycles_per_s = max_cpu and max_cpu * target.clock_hz
        budget = Budget(
            flash, ram, max_cycles, max_step_cycles, cycles_per_s, max_nodes, target.clock_hz, current_ua
        )
        pricer = BoardPricer(board_to_search(target, options.sensor, current_ua), budget)
        settings = SearchSettings(
            options,
            budget,
            BesidePricer.of(pricer, existing, taken) if existing else pricer,
            plan.count,
            can_time(target),
            pricer.spare_time if current_ua else None,
        )
        search = find_best(datasets, settings, workers, time_limit_s)
    wired = {trial: _on_best_bus(trial, target, current_ua) for trial in search.trials}
    search = replace(search, trials=list(wired.values()), chosen=wired[search.chosen])
    chosen, price, scores = search.chosen, search.chosen.price, search.evidence.scores
    check_delay(chosen.model, scores, options)
    training = stored(chosen.model, output)
    warn_of_hidden_aliasing(chosen.model.input, datasets.recordings)
    _note_choices(search, datasets.recorded.input.rate_hz)
    result = Fit(
        model=chosen.model,
        description=chosen.description,
        weighted_f1=chosen.weighted_f1,
        protocol=scores.protocol,
        flash_bytes=price.flash_bytes,
        ram_bytes=price.ram_bytes,
        cycles_mean=price.cycles_mean,
        cycles_worst=price.cycles_worst,
        cpu_share=price.cycles_mean and round(price.cycles_mean * training.rate_hz / target.clock_hz, 7),
        board=target.name,
        compiler=compiler,
        budget=budget,
        ending=search.ending,
        unseen=search.unseen,
        training=training,
        scores=scores,
        candidates=_candidates(search, None if save_front is None else Path(save_front), capacity_mah),
        outcomes=tuple(search.evidence.outcomes),
        worn=scores.worn,
        counts=scores.counts,
        reaction_s=scores.reaction_s,
        current_ua=price.current_ua,
        battery_days=price.current_ua and battery_days(capacity_mah, price.current_ua),
        battery_mah=capacity_mah if price.current_ua else None,
        bus=chosen.model.origin.bus,
    )
    if report is not None:
        write_page(fit_page(result, target, warnings), Path(report))
    return result


def _on_best_bus(trial: Trial, board: Board, limit_ua: float | None) -> Trial:
    model, price = on_usual_bus_if_possible(board, trial.model, trial.price, limit_ua)
    return replace(trial, model=model, price=price)


def _check_numbers(counts: dict[str, int | None], max_cpu: float | None, time_limit_s: float | None) -> None:
    for flag, count in counts.items():
        least = 0 if flag in ("flash", "ram") else 1
        if count is not None and not (isinstance(count, Integral) and least <= int(count) < 2**32):
            raise InputError(f"--{flag} must be a whole number from {least} to {2**32 - 1:,}, not {count!r}")
    if max_cpu is not None and not 0 < max_cpu <= 1:
        raise InputError(f"--max-cpu must be above 0 and at most 1, such as 0.02 or 2%, not {max_cpu:g}")
    if time_limit_s is not None and not 0 < time_limit_s < math.inf:
        raise InputError(f"--time-limit must be more than 0 seconds, or none, not {time_limit_s:g}")


def _memory_limits(
    board: Board, datasets: TrainingSets, taken: Price, flash: int | None, ram: int | None
) -> tuple[int, int]:
    if flash is None or ram is None:
        spare_flash, spare_ram = spare_memory(board, datasets.recorded.input, datasets.recorded.labels)
        flash = max(0, spare_flash - taken.flash_bytes) if flash is None else flash
        ram = max(0, spare_ram - taken.ram_bytes) if ram is None else ram
    for flag, limit, most in (("flash", flash, board.flash_bytes), ("ram", ram, board.ram_bytes)):
        if limit > most:
            log.warning("--%s is more than %s has, so the limit is %s bytes", flag, board.name, f"{most:,}")
    return min(flash, board.flash_bytes), min(ram, board.ram_bytes)


def _note_choices(search: SearchResult, recorded_hz: float) -> None:
    if search.ending == "time limit":
        log.warning("the time limit ended the search, so another run may differ; --time-limit none lifts it")
    if search.unseen is None and len(search.trials) > 1:
        log.info(
            "the best of %d models was chosen by this score, so expect a little less on new data",
            len(search.trials),
        )
    input = search.chosen.model.input
    if input.mode is None and input.rate_hz < 0.999 * recorded_hz:
        log.info(
            "the model takes %g Hz, filtered down from %g Hz: set the sensor's low-pass filter "
            "below %.2g Hz, or give --sensor or --rate",
            input.rate_hz,
            recorded_hz,
            input.rate_hz / 2,
        )


def _candidates(search: SearchResult, folder: Path | None, capacity_mah: float) -> tuple[Candidate, ...]:
    front = pareto_front(search.trials)
    if search.chosen not in front:
        front.append(search.chosen)

    def candidate(trial: Trial) -> Candidate:
        model, price, output = trial.model, trial.price, None
        if folder is not None and trial in front:
            output = folder / f"flash{price.flash_bytes}-ram{price.ram_bytes}-{model.hash:08x}.json"
            save_model(model, output)
        return Candidate(
            model=model,
            description=trial.description,
            weighted_f1=trial.weighted_f1,
            **{name: value for name, value in vars(price).items() if name != "currents_ua"},
            current_ua=price.current_ua,
            battery_days=price.current_ua and battery_days(capacity_mah, price.current_ua),
            rate_hz=model.input.rate_hz,
            delay_s=round(model.delay / model.input.rate_hz, 4),
            nodes=model.used_nodes,
            fits=trial.fits,
            on_front=trial in front,
            chosen=trial is search.chosen,
            output=output,
            score=trial.as_recorded,
            restrapped=trial.restrapped,
            found_rate=trial.found_rate,
        )

    return tuple(map(candidate, sorted(search.trials, key=lambda trial: trial.price.flash_bytes)))
