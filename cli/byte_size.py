"""Amounts of memory on the command line."""

import re
from decimal import Decimal

import click

_SIZE = re.compile(
    r"(?P<number>0x[0-9a-f]{1,16}|\d{1,20}(?:\.\d{1,20})?) ?(?:(?P<prefix>[km])i?)?b?", re.IGNORECASE
)
_BYTES_IN = {"": 1, "k": 1024, "m": 1024 * 1024}


def _byte_count(text: str) -> int:
    """4096, 0x1000, 4k, 4KB and 4KiB are the same, as on a chip's data sheet."""
    found = _SIZE.fullmatch(str(text).strip())
    # Without a prefix, 4.096 is more likely a thousands mark than a fraction of a byte.
    if found is None or ("." in found["number"] and not found["prefix"]):
        raise click.BadParameter(f"{text[:40]!r} is not an amount of memory; write it as 4096, 4k or 4KiB")
    number = found["number"].lower()
    amount = int(number, 16) if "x" in number else Decimal(number)
    return int(amount * _BYTES_IN[(found["prefix"] or "").lower()])


BYTE_SIZE = click.types.convert_type(_byte_count)
BYTE_SIZE.name = "bytes"
