"""Amounts of memory on the command line."""

import re
from decimal import Decimal
from typing import Any

import click

_SIZE = re.compile(r"(?P<number>0x[0-9a-f]+|\d+(?:\.\d+)?) ?(?:(?P<prefix>[km])i?)?b?", re.IGNORECASE)
_BYTES_IN = {"": 1, "k": 1024, "m": 1024 * 1024}


class _ByteSize(click.ParamType):
    """4096, 0x1000, 4k, 4KB and 4KiB are the same, as on a chip's data sheet."""

    name = "bytes"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        found = _SIZE.fullmatch(str(value).strip())
        # Without a prefix, 4.096 is more likely a thousands mark than a fraction of a byte.
        if found is None or ("." in found["number"] and not found["prefix"]):
            self.fail(f"{value!r} is not an amount of memory; write it as 4096, 4k or 4KiB", param, ctx)
        number = found["number"].lower()
        amount = int(number, 16) if "x" in number else Decimal(number)
        return int(amount * _BYTES_IN[(found["prefix"] or "").lower()])


BYTE_SIZE = _ByteSize()
