"""The rate and the start, where a file without a time column states them above its table."""

import re

import pyarrow as pa

from motegen.recordings.tables.cells import to_number
from motegen.recordings.time.dates import DateReader, is_date_s

_RATE = re.compile(
    r"(?:sampl\w*|\brate|freq\w*|\bodr|\bfs|\bat)\b[^\d\n]{0,24}?"
    r'(\d{1,6}(?:\.\d{1,9}|,\d{1,2}(?= ?hz))?) ?(k?)(hz|sps|[\s,;"]*$)',
    re.I | re.A,
)
_PERIOD = re.compile(
    r"(?:sampl\w* ?(?:time|period|interval)|(?<!epoch )\b(?:period|interval)|\bdt)\b[^\d\n]{0,8}?"
    r"(?:\b(ms|us|s)\b[^\d\n]{0,5})?(\d{1,7}(?:[.,]\d{1,9})?)(?:[ ,;\t]?(ms|us|\u00b5s|s(?:ec)?))?\b(?![:.])",
    re.I,
)
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "\u00b5s": 1e-6}
_OF_SOMETHING_ELSE = re.compile(r"filter|cut|band|pass|gyr|mag|baro|baud|heart", re.I)


def stated_rate(preamble: str, file_name: str) -> tuple[float | None, str]:
    """The rate if exactly one is stated, and where."""
    rates = set()
    for line in preamble.split("\n"):
        match = _RATE.search(line[:400].replace("_", " "))
        if match is None or _OF_SOMETHING_ELSE.search(line[: match.end()]):
            continue
        if re.search(r"sampl\w*.?(rate|freq)|hz|sps", match[0], re.I):
            rates.add(to_number(match[1]) * (1000 if match[2] else 1))
    for match in () if rates else _PERIOD.finditer(preamble[:20_000].replace("_", " ")):
        period_s = to_number(match[2]) * _SECONDS.get((match[3] or match[1] or "").lower(), 0)
        if 0 < period_s <= 1:  # a longer one is how long the recording lasts
            rates.add(round(1 / period_s, 6))
    where = "from the lines above the table"
    if not rates:
        rates = set(map(float, re.findall(r"(?<![\d.])(\d{1,5}(?:\.\d+)?) ?hz", file_name, re.I | re.A)))
        where = "from the file's name"
    return (rates.pop() if len(rates) == 1 and round(min(rates), 3) else None), where


def stated_start(preamble: str, order: str | None) -> float:
    """Unix time, from lines such as `Start Date 2/14/2019` and `Start Time 08:58:00`; else 0."""
    date = re.search(r"(?i)start date\W{1,4}([\d/.-]{6,10})", preamble)
    time = re.search(r"(?i)start time\W{1,4}((?:[\d/.-]{6,10}[ T])?\d\d?:\d\d:\d\d[\d.:]*)", preamble)
    if not time:
        return 0.0
    if declared := re.search(r"date format ([Md])", preamble):
        order = order or ("mdy" if declared[1] == "M" else "dmy")
    start_s = float(DateReader(order).seconds(pa.array([f"{date[1]} {time[1]}" if date else time[1]]))[0])
    return start_s if is_date_s(start_s) else 0.0
