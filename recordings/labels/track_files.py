"""Telling label tracks from other files, and reading them in any form."""

from contextlib import suppress
from pathlib import Path

from motegen.base.errors import InputError
from motegen.recordings.description import Description
from motegen.recordings.labels.tool_exports import is_track_document, read_elan, read_label_studio
from motegen.recordings.labels.track_tables import is_track, read_track_table
from motegen.recordings.labels.tracks import Track
from motegen.recordings.tables.table import Table


def holds_track(path: Path, as_table: bool = True) -> bool:
    """Whether the file is a label track. One that is missing or cannot be read is not.

    Without `as_table`, only its first bytes are read, which show an export of ELAN or Label Studio.
    """
    with suppress(InputError, OSError):
        table = Table(path)
        return path.is_file() and (is_track_document(table) or (as_table and is_track(path, table.head())))
    return False


def read_track(path: Path, said: Description) -> Track:
    table = Table(path)
    if table.kind == "text" and table.text.opening.lstrip().startswith(b"<"):
        return Track(path, tuple(read_elan(path, said.tier)), "ms", "first sample")
    is_export = table.kind == "json" and (is_track_document(table) or not holds_track(path))
    return read_label_studio(path, said) if is_export else read_track_table(table, said)
