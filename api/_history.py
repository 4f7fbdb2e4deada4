"""Fetching what a node saw while no host listened."""

import csv
import json
import os
import secrets
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from motegen.api._arguments import PathLike
from motegen.api._deployables import DeployableLike, deployable_of
from motegen.base.durations import duration_text
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.base.files import atomic_writer, check_writable
from motegen.base.guard import check_replaceable, guarded
from motegen.device.folders import data_folder
from motegen.device.history.dating import DatedEvent, Epoch, Run, dated_entries
from motegen.device.history.fetching import Fetched, HistoryReader
from motegen.device.history.naming import Names
from motegen.device.history.storage import lasting_s
from motegen.device.link.outputs import names_on_node, outputs_on_node
from motegen.device.link.ports import named_port
from motegen.device.link.session import Link, connect
from motegen.model.bundle.bundle import Deployable
from motegen.model.bundle.outputs import Output, outputs_of
from motegen.model.model import Role
from motegen.recordings.tidy import safe_cell
from motegen.trainer.tasks.seen import Seen

_CSV_COLUMNS = (
    "start",
    "run",
    "start_s",
    "kind",
    "member",
    "label",
    "seconds",
    "count",
    "confidence",
    "labelled_by",
)


@dataclass(frozen=True)
class History:
    """What a node has kept, oldest first. Times are without the model's delay."""

    board: str
    model_hash: str
    """Of the model that the node runs now. Entries of an earlier model never get this one's labels."""
    fetched: str
    """When, in ISO 8601."""
    totals_s: dict[str, float]
    """The time in each activity, by a bundle's first activity model. Under "" is the time without a label."""
    count: int
    """All steps or repetitions, by a bundle's first counter."""
    members: tuple[Seen, ...]
    """The totals of each member of a bundle, or of the lone model."""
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
        names = _names(link, known)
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

        write_page(
            history_page(result.board, result.epochs, result.events, result.members, cautions), Path(report)
        )
    return result


def save_before_flashing(link: Link) -> Path | None:
    """Save the node's history in the user's data folder, and say so. Returns None if it is empty."""
    result = _named(link, HistoryReader(link).fetch(), _names(link))
    if not (result.events or result.totals_s or any(member.count for member in result.members)):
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


def _names(link: Link, known: Sequence[Deployable] = ()) -> Names:
    names = Names(
        {link.greeting.model_hash: names_on_node(link)}, {link.greeting.model_hash: outputs_on_node(link)}
    )
    for model in known:  # the node also knows the names of what was enrolled
        names.labels[model.hash] = names.labels.get(model.hash, {}) | dict(enumerate(model.labels, 1))
        names.outputs[model.hash] = outputs_of(model)
    return names


def _named(link: Link, fetched: Fetched, names: Names) -> History:
    entries = list(dated_entries(fetched, names))
    epochs = tuple(entry for entry in entries if isinstance(entry, Epoch))
    runs = tuple(entry for entry in entries if isinstance(entry, Run))
    totals: Counter[str] = Counter()
    for epoch in epochs:
        totals.update(epoch.totals_s)
    events = tuple(entry for entry in entries if isinstance(entry, DatedEvent))
    status, outputs = fetched.status, names.outputs[link.greeting.model_hash]
    epoch_s = round(status.epoch_samples / link.greeting.rate_hz, 3)
    return History(
        board=link.greeting.board,
        model_hash=f"{link.greeting.model_hash:08x}",
        fetched=datetime.fromtimestamp(round(fetched.fetched_at), UTC).astimezone().isoformat(),
        totals_s={label: round(seconds, 6) for label, seconds in totals.most_common()},
        count=sum(epoch.count for epoch in epochs),
        members=_members(outputs, epochs, events),
        events=events,
        epochs=epochs,
        runs=runs,
        undated_s=round(sum(run.seconds for run in runs if run.start is None), 6),
        epoch_s=epoch_s,
        lasts_s=lasting_s(status.pages, status.page_bytes, epoch_s, outputs),
    )


def _members(
    outputs: Sequence[Output], epochs: Sequence[Epoch], events: Sequence[DatedEvent]
) -> tuple[Seen, ...]:
    """The running model's, then those that only earlier models had."""
    totals: dict[tuple[str, Role], Counter[str]] = defaultdict(Counter)
    totals |= {(output.name, output.role): Counter() for output in outputs}
    for epoch in epochs:
        for name, seconds in epoch.totals_by_member().items():
            totals[name, "labels"].update(seconds)
        for name, counts in epoch.counts_by_member().items():
            totals[name, "counts"].update(counts)
    for event in events:
        totals[event.member, "events"][event.label] += 1
    members = []
    for (name, role), total in totals.items():
        by_label = {label: round(amount, 6) for label, amount in total.most_common()}
        if role == "labels":
            members.append(Seen(name, role, seconds_by_label=dict(by_label)))
        elif role == "events":
            members.append(Seen(name, role, events_by_label=by_label))
        else:
            members.append(
                Seen(name, role, count=total.total(), count_by_label=by_label if any(total) else {})
            )
    return tuple(members)


def _cautions(result: History, names: Names) -> list[str]:
    cautions = []
    if undated := [str(run.run) for run in result.runs if run.start is None]:
        cautions.append(
            f"{duration_text(result.undated_s)} could not be dated (run{'s' * (len(undated) > 1)} "
            f"{', '.join(undated)}): the node restarted, and no host had given it the time before. "
            "The order and the durations are right"
        )
    if others := sorted(
        {run.model_hash for run in result.runs if int(run.model_hash, 16) not in names.labels}
    ):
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
    writer = csv.DictWriter(stream, _CSV_COLUMNS, lineterminator="\n")
    writer.writeheader()
    order = {run.run: place for place, run in enumerate(result.runs)}
    entries: list[Epoch | DatedEvent] = [*result.epochs, *result.events]
    for entry in sorted(entries, key=lambda entry: (order[entry.run], entry.start_s)):
        when = {"start": entry.start, "run": entry.run, "start_s": entry.start_s, "labelled_by": "model"}
        for kind, member, label, cells in _csv_rows(entry):
            writer.writerow(when | {"kind": kind, "member": member, "label": safe_cell(label), **cells})


def _csv_rows(entry: Epoch | DatedEvent) -> Iterator[tuple[str, str, str, Mapping[str, object]]]:
    """Each row's kind, member, label and further cells."""
    if isinstance(entry, DatedEvent):
        yield "event", entry.member, entry.label, {"seconds": entry.seconds, "confidence": entry.confidence}
        return
    for member, totals in (entry.member_totals_s or {"": entry.totals_s}).items():
        yield from (("activity", member, label, {"seconds": time}) for label, time in totals.items())
    for member, counts in entry.counts_by_member().items():
        yield from (("count", member, label, {"count": count}) for label, count in counts.items())
    if entry.gap_s:
        yield "gap", "", "", {"seconds": entry.gap_s}
