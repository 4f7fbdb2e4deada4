"""Currents and batteries, as users write them."""

import math
import re

from motegen.base.errors import InputError

CELLS_MAH = {"cr1632": 130, "cr2016": 90, "cr2025": 165, "cr2032": 225, "cr2450": 620, "cr2477": 1000}
_MICROAMPERES_IN = {"": 1, "ua": 1, "\u00b5a": 1, "\u03bca": 1, "ma": 1000}
_AMOUNT = re.compile(r"(\d{1,12}(?:\.\d{0,9})?|\.\d{1,9}) ?(\D*)")


def microamperes(current: float | str) -> float:
    amount = _amount(current, _MICROAMPERES_IN)
    if amount is None:
        raise InputError(f"{str(current)[:40]!r} is not a current above 0; write it as 20uA or 1.5mA")
    return amount


def battery_mah(battery: float | str) -> float:
    capacity = CELLS_MAH.get(str(battery).strip().lower()) or _amount(battery, {"": 1, "mah": 1, "ah": 1000})
    if capacity is None:
        raise InputError(
            f"unknown battery {str(battery)[:40]!r}; choose from {', '.join(CELLS_MAH)}, or give its mAh"
        )
    return capacity


def battery_days(capacity_mah: float, current_ua: float) -> float:
    """From the rated capacity, without self-discharge."""
    return round(capacity_mah * 1000 / current_ua / 24, 1)


def _amount(given: float | str, units: dict[str, int]) -> float | None:
    if isinstance(given, str):
        found = _AMOUNT.fullmatch(given.strip().lower())
        given = float(found[1]) * units.get(found[2], 0) if found else 0
    return given if 0 < given < math.inf else None
