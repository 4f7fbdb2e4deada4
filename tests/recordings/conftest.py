import logging

import pytest

from tests.recordings.made import save


@pytest.fixture
def folder(tmp_path_factory):
    """Names of folders are read too, so this one is not called after its test."""
    return tmp_path_factory.mktemp("data")


@pytest.fixture
def file(folder):
    return lambda content, name="data.csv": save(folder / name, content)


@pytest.fixture
def told(caplog):
    """Gives the notes and warnings so far as one text."""
    caplog.set_level(logging.INFO, "motegen")
    return lambda: "\n".join(f"{record.levelname}: {record.getMessage()}" for record in caplog.records)
