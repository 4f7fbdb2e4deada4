"""ELAN's export as text: tier, participant, begin, end and duration in up to three forms, and label."""

from collections.abc import Sequence

from motegen.recordings.tables.cells import is_number, is_value, to_number

_ROUNDING_S = 0.002  # ELAN rounds start, end and duration to 1 ms each


def elan_fields(rows: Sequence[Sequence[str]]) -> dict[str, int]:
    """The columns of start, end and label, if the rows are of such an export."""
    if not rows or any(len(row) != len(rows[0]) or is_value(row[0]) for row in rows) or not rows[0][3:]:
        return {}
    first = 1 if is_value(rows[0][1]) else 2
    if not all(is_value(cell) for row in rows for cell in row[first:-1]):
        return {}
    forms = len({(":" in cell, "." in cell) for cell in rows[0][first:-1]})
    for row in rows:
        times = [_seconds(cell) for cell in row[first:-1:forms]]
        lasts = len(times) == 2 or (len(times) == 3 and abs(times[1] - times[0] - times[2]) < _ROUNDING_S)
        if not (lasts and 0 <= times[0] < times[1]) or (len(times) == 2 and is_number(row[-1])):
            return {}
    return {"start": first, "end": first + forms, "label": len(rows[0]) - 1}


def _seconds(cell: str) -> float:
    return sum(to_number(part) * 60**place for place, part in enumerate(reversed(cell.split(":"))))
