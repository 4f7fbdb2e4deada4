"""Dates and times of day, as seconds."""

import datetime
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86400
CALENDAR_S = (6e8, 4.2e9)
"""Seconds since 1970 in this range, 1989 to 2103, are taken for dates."""
_ZONE = re.compile(r":\d\d[.,\d]* ?(?:[AP]M ?)?(?:(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?|Z|UTC|GMT)\s*$", re.I)
_CLOCK = (
    r"(?i)^\s*(?:(?P<date>.*?[^\s,_T])[\s,_T]+)??(?P<first>\d{1,3}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?"
    r"(?:(?P<mark>[.,:])(?P<fraction>\d{1,12}))?\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?\s*$"
)
COMPACT = r"^\s*(20\d\d)([01]\d)([0-3]\d)[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)[._]?(\d{0,9})Z?\s*$"
"""A date and time without marks, such as 20240305100000020."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def is_date_s(seconds: float) -> bool:
    return CALENDAR_S[0] < seconds < CALENDAR_S[1]


class DateReader:
    """Reads the cells of one column, block after block. A time without a zone counts as UTC."""

    def __init__(self, order: str | None = None) -> None:
        self._orders = [order] if order else ["dmy", "mdy"]
        self._first: tuple[str, int] | None = None
        self.has_dates = False
        self.wraps_at_s = DAY_S
        self.zone_s: int | None = None
        """How far the times are ahead of UTC, if they say."""

    @property
    def doubt(self) -> str | None:
        """A date whose day and month could be swapped."""
        if self._first and len({_day(self._first[0], order) for order in self._orders}) > 1:
            return self._first[0]
        return None

    def seconds(self, cells: pa.Array) -> NDArray[np.float64]:
        """Since 1970, or since midnight without a date. NaN for a cell that is no time."""
        if self.zone_s is None and (stated := _ZONE.search("".join(cells[:1].to_pylist()))):
            self.zone_s = int(f"{stated[1] or ''}60") * (int(stated[2] or 0) * 60 + int(stated[3] or 0))
        for zone in (None, "UTC"):
            try:
                pc.cast(cells[:1], pa.timestamp("ns", zone))  # failing is slow, so fail on one
                stamps = pc.cast(pc.cast(cells, pa.timestamp("ns", zone)), pa.int64()).to_numpy()
            except pa.ArrowException:
                continue
            self.has_dates = True
            whole, nanoseconds = np.divmod(stamps, 10**9)
            return np.asarray(whole + nanoseconds / 1e9, np.float64)
        if len(cells) and pc.any(pc.match_substring_regex(cells[:9], COMPACT)).as_py():
            cells = pc.replace_substring_regex(cells, COMPACT, r"\1-\2-\3 \4:\5:\6.\70")
        return self._from_parts(pc.extract_regex(cells, _CLOCK))

    def _from_parts(self, parts: pa.StructArray) -> NDArray[np.float64]:
        def text(name: str) -> pa.Array:
            return pc.fill_null(pc.struct_field(parts, name), "")

        def number(name: str) -> NDArray[np.float64]:
            digits = pc.cast(pc.utf8_lpad(text(name), 1, "0"), pa.float64())
            return np.asarray(digits.to_numpy(), np.float64)

        def length(name: str) -> NDArray[np.int32]:
            return np.asarray(pc.utf8_length(text(name)).to_numpy())

        def equals(name: str, value: str) -> NDArray[np.bool_]:
            return np.asarray(pc.equal(pc.utf8_upper(text(name)), value).to_numpy(zero_copy_only=False))

        valid = parts.is_valid().to_numpy(zero_copy_only=False)
        first, dated, places = number("first"), length("date") > 0, length("fraction")
        hours = np.where(length("half") > 0, first % 12 + 12 * equals("half", "PM"), first)
        # A spreadsheet shows 12:34:56.7 as 34:56.7.
        short = valid & ~dated & (length("third") == 0) & (length("half") == 0)
        second, third = number("second"), number("third")
        seconds = np.where(short, first * 60 + second, hours * 3600 + second * 60 + third)
        # After a colon come milliseconds, padded or not.
        seconds += number("fraction") / 10.0 ** np.where(equals("mark", ":"), np.maximum(places, 3), places)
        seconds -= np.where(equals("sign", "-"), -60, 60) * (number("zone_h") * 60 + number("zone_m"))
        if short.any():
            self.wraps_at_s = HOUR_S
        if dated.any():
            self.has_dates = True
            coded = text("date").dictionary_encode()
            seconds += DAY_S * self._days(coded.dictionary.to_pylist())[coded.indices.to_numpy()]
        return np.where(valid, seconds, np.nan)

    def _days(self, dates: list[str]) -> NDArray[np.float64]:
        readable = [date for date in dates if any(_day(date, order) is not None for order in self._orders)]
        if not readable:
            return np.full(len(dates), np.nan)
        first = self._first[0] if self._first else readable[0]

        def spread(order: str) -> float:
            days = [_day(date, order) for date in (first, *readable)]
            return np.inf if None in days else float(np.ptp(np.array(days)))

        # The right order of day and month is the one in which the dates lie closest together.
        spreads = {order: spread(order) for order in self._orders}
        self._orders = [order for order in self._orders if spreads[order] == min(spreads.values())]
        days = np.array([_day(date, self._orders[0]) for date in (first, *dates)], np.float64)
        if self._first is None and np.isfinite(days[0]):
            self._first = (first, int(days[0]))
        # Should a later block overturn the order, the times already given out stay the base.
        return np.asarray(days[1:] - days[0] + (self._first[1] if self._first else 0))


def _day(date: str, order: str) -> int | None:
    """The days since 1970, or None if the text is no date in this order of day and month."""
    if elapsed := re.fullmatch(r"(\d{1,4}) days?", date, re.A):
        return int(elapsed[1])  # a duration, as pandas writes it
    numbers = re.findall(r"\d{1,8}", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date), re.A)
    months = [word[:3] for word in re.findall("[a-z]+", date.lower()) if word[:3] in _MONTHS]
    if len(months) == 1 and len(numbers) == 2:
        numbers.insert(1, str(_MONTHS.index(months[0]) + 1))
        order = "dmy"
    if len(numbers) != 3:
        return None
    year, month, day = map(int, numbers)
    if not re.match(r"\d{4}", numbers[0]):  # the year comes last, perhaps without its century
        day, year = year, day + 2000 * (len(numbers[2]) <= 2)
        if order == "mdy" and "." not in date:
            day, month = month, day
    try:
        return (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days
    except ValueError:
        return None


def iso_date(seconds: float) -> str:
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=min(max(seconds, 0), 2.5e11))
    return moment.isoformat(timespec="milliseconds")
