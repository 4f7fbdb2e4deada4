"""Arguments that many commands take."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path, readable=False)
"""Unchecked: the layers below give the better message."""

data_argument = click.argument("data", nargs=-1, required=True, type=PATH)
model_argument = click.argument("model", type=PATH)
