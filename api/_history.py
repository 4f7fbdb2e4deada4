"""Fetching what a node saw while no host listened."""

import csv
import json
import os
import secrets
import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from motegen.api._arguments import PathLike
from motegen.api._deployables import DeployableLike, deployable_of
from motegen.api._monitor import label_name, names_on_node
from motegen.base.durations import duration_text
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.base.files import atomic_writer, check_writable
from motegen.base.guard import check_replaceable, guarded
from motegen.device.folders import data_folder
from motegen.device.history.dating import DatedEvent, Epoch, Run, dated_entries
from motegen.device.history.fetching import Fetched, HistoryReader
from motegen.device.history.storage import lasting_s
from motegen.device.link.ports import named_port
from motegen.device.link.session import Link, connect
from motegen.recordings.tidy import safe_cell

_CSV_COLUMNS = ("start", "run", "start_s", "kind", "label", "seconds", "count", "confidence", "labelled_by")


@dataclass(frozen=True)
class History:
    """What a node has kept, oldest first. Times are without the model's delay."""

    board: str
    model_hash: str
    """Of the model that the node runs now. Entries of an earlier model never get this one's labels."""
    fetched: str
    """When, in ISO 8601."""
    totals_s: dict[str, float]
    """The time in each activity. Under "" is the time without a label."""
    count: int
    """All steps or repetitions."""
    events: tuple[DatedEvent, ...]
    epochs: tuple[Epoch, ...]
    runs: tuple[Run, ...]
    undated_s: float
    """The time in runs that no host saw, so that their date is not known."""
    epoch_s: float
    lasts_s: int
    """About how much the node's memory holds before the oldest entries are overwritten."""


@guarded()
def history(
    port: str | None = None,
    models: DeployableLike | list[DeployableLike] | tuple[DeployableLike, ...] = (),
    *,
    output: PathLike | None = None,
    report: PathLike | None = None,
    clear: bool = False,
    baud: int | None = None,
) -> History:
    """Fetch a node's history, and date it by this computer's clock. Fetching erases nothing.

    Args:
        port: The node's port.
        models: Models that the node ran earlier, to name the labels of their entries.
        output: A new file to save the history in. It ends with .csv or .json.
        report: An HTML file in which to draw each day.
        clear: Erase the history on the node, once `output` is safely written.
        baud: The node's baud rate, if it is not the usual one.
    """
    known = [deployable_of(model) for model in (models if isinstance(models, list | tuple) else [models])]
    path = None if output is None else Path(output)
    _check_files(path, report, clear)
    with connect(named_port(port), baud) as link:
        reader = HistoryReader(link)
        names = {model.hash: dict(enumerate(model.labels, 1)) for model in known}
        names = {link.greeting.model_hash: names_on_node(link)} | names
        result = _named(link, reader.fetch(), names)
        if path:
            _save(result, path)
        if path and clear:
            # Sealing can reuse the oldest page, so a copy comes first. A second copy adds what is newer.
            result = _named(link, reader.seal(), names)
            _save(result, path, overwrite=True)
            reader.forget()
    cautions = _cautions(result, names)
    for caution in cautions:
        log.warning("%s", caution)
    if report is not None:
        from motegen.report.history_page import history_page
        from motegen.report.page import write_page

        write_page(history_page(result.board, result.epochs, result.events, cautions), Path(report))
    return result


def save_before_flashing(link: Link) -> Path | None:
    """Save the node's history in the user's data folder, and say so. Returns None if it is empty."""
    names = {link.greeting.model_hash: names_on_node(link)}
    result = _named(link, HistoryReader(link).fetch(), names)
    if not (result.events or result.count or result.totals_s):
        return None
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{result.model_hash}-{secrets.token_hex(4)}"
    _save(result, path := data_folder() / "history" / f"{stem}.json")
    seconds = sum(run.seconds for run in result.runs)
    log.warning(
        "flashing may erase the node's history of %s, so it is saved in %s", duration_text(seconds), path
    )
    return path


def _check_files(output: Path | None, report: PathLike | None, clear: bool) -> None:
    if clear and (output is None or (output.exists() and not output.is_file())):
        raise InputError("--clear erases the node's copy, so name a file for the history with -o")
    if output is not None:
        if output.suffix.lower() not in (".csv", ".json"):
            raise InputError(f"end the name of the history's file with .csv or .json, not {output.name!r}")
        check_writable(output)
        check_replaceable(output, None)  # an earlier history may be the only copy of its days
    if report is not None:
        check_writable(Path(report), "report")
        if output is not None and Path(report).resolve() == output.resolve():
            raise InputError("give -o and --report different files")


def _named(link: Link, fetched: Fetched, names: dict[int, dict[int, str]]) -> History:
    def name(model_hash: int, label: int) -> str:
        text = label_name(label, names.get(model_hash, {}))
        return text if model_hash in names or not label else f"{text} of model {model_hash:08x}"

    entries = list(dated_entries(fetched, name))
    epochs = tuple(entry for entry in entries if isinstance(entry, Epoch))
    runs = tuple(entry for entry in entries if isinstance(entry, Run))
    totals: Counter[str] = Counter()
    for epoch in epochs:
        totals.update(epoch.totals_s)
    status = fetched.status
    epoch_s = round(status.epoch_samples / link.greeting.rate_hz, 3)
    return History(
        board=link.greeting.board,
        model_hash=f"{link.greeting.model_hash:08x}",
        fetched=datetime.fromtimestamp(round(fetched.fetched_at), UTC).astimezone().isoformat(),
        totals_s={label: round(seconds, 6) for label, seconds in totals.most_common()},
        count=sum(epoch.count for epoch in epochs),
        events=tuple(entry for entry in entries if isinstance(entry, DatedEvent)),
        epochs=epochs,
        runs=runs,
        undated_s=round(sum(run.seconds for run in runs if run.start is None), 6),
        epoch_s=epoch_s,
        lasts_s=lasting_s(status.pages, status.page_bytes, epoch_s),
    )


def _cautions(result: History, names: dict[int, dict[int, str]]) -> list[str]:
    cautions = []
    if undated := [str(run.run) for run in result.runs if run.start is None]:
        cautions.append(
            f"{duration_text(result.undated_s)} could not be dated (run{'s' * (len(undated) > 1)} "
            f"{', '.join(undated)}): the node restarted, and no host had given it the time before. "
            "The order and the durations are right"
        )
    if others := sorted({run.model_hash for run in result.runs if int(run.model_hash, 16) not in names}):
        cautions.append(
            f"some entries come from the earlier model {' or '.join(others)}; "
            "give its file to name their labels"
        )
    return cautions


def _save(result: History, path: Path, *, overwrite: bool = False) -> None:
    with atomic_writer(path, overwrite=overwrite) as stream:
        if path.suffix.lower() == ".json":
            stream.write(json.dumps(asdict(result), indent=2) + "\n")
        else:
            _write_csv(stream, result)
    # The file's name must reach the disk too before the node forgets. Windows cannot open a folder.
    with suppress(OSError):
        folder = os.open(path.resolve().parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _write_csv(stream: TextIO, result: History) -> None:
    """A row for each activity of each epoch, for its count and its gap if it has one, and for each event."""
    writer = csv.DictWriter(stream, _CSV_COLUMNS, lineterminator="\n")
    writer.writeheader()
    order = {run.run: place for place, run in enumerate(result.runs)}
    entries: list[Epoch | DatedEvent] = [*result.epochs, *result.events]
    for entry in sorted(entries, key=lambda entry: (order[entry.run], entry.start_s)):
        rows: list[dict[str, object]]
        if isinstance(entry, DatedEvent):
            label = safe_cell(entry.label)
            rows = [
                {"kind": "event", "label": label, "seconds": entry.seconds, "confidence": entry.confidence}
            ]
        else:
            totals = entry.totals_s.items()
            rows = [{"kind": "activity", "label": safe_cell(name), "seconds": time} for name, time in totals]
            rows += [{"kind": "count", "count": entry.count}] if entry.count else []
            rows += [{"kind": "gap", "seconds": entry.gap_s}] if entry.gap_s else []
        when = {"start": entry.start, "run": entry.run, "start_s": entry.start_s, "labelled_by": "model"}
        writer.writerows(when | row for row in rows)
