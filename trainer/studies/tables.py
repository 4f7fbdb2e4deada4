"""The tables that studies give, and their wording for people. Importing this loads no NumPy."""

from collections.abc import Sequence
from typing import Any

Record = dict[str, Any]
"""A row, by the keys of its columns."""
Tables = dict[str, tuple[Record, ...]]

TITLES = {
    "subsets": "Subsets of nodes",
    "sensors": "Sensors",
    "features": "Number of features",
    "ranges": "Turns that keep the F1",
    "turns": "Weighted F1 by degrees of turn",
    "units": "Another unit of the sensor",
    "methods": "Methods",
    "amounts": "Amount of labelled data",
    "wearer_counts": "Number of subjects in training",
    "wearers": "Trained on one subject",
}
_COLUMNS = {
    "weighted_f1": ("F1", ".3f"),
    "min_f1": ("keeps F1", ".3f"),
    "own_f1": ("F1, same subject", ".3f"),
    "others_f1": ("F1, others", ".3f"),
    "feature_set": ("features", ""),
    "feature_count": ("features read", ".0f"),
    "flash_bytes": ("flash", ","),
    "ram_bytes": ("RAM", ","),
    "delay_s": ("delay, s", ".2f"),
    "from_degrees": ("from, degrees", "+d"),
    "to_degrees": ("to, degrees", "+d"),
    "share": ("share", ".1%"),
}


def laid_out(name: str, records: Sequence[Record]) -> tuple[list[str], list[list[str]], int]:
    """A table's header, its cells, and how many columns of text come before those of numbers."""
    if name == "turns":
        records = _with_a_column_for_each_angle(records)
    keys = [key for key in records[0] if any(record[key] is not None for record in records)]
    is_text = [isinstance(records[0][key], str | tuple | bool) for key in keys]
    header = [_COLUMNS.get(key, (key.replace("_", " "),))[0] for key in keys]
    return header, [[_text(key, r[key]) for key in keys] for r in records], [*is_text, False].index(False)


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "*" * value
    if isinstance(value, tuple):
        return ", ".join(value)
    usual = ".2f" if isinstance(value, float) else ""
    return "-" if value is None else format(value, _COLUMNS[key][1] if key in _COLUMNS else usual)


def _with_a_column_for_each_angle(records: Sequence[Record]) -> list[Record]:
    rows: dict[tuple[str, str], Record] = {}
    for r in records:
        row = rows.setdefault((r["node"], r["axis"]), {"node": r["node"], "axis": r["axis"]})
        row[str(r["degrees"])] = r["weighted_f1"]
    return list(rows.values())
