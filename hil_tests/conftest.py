"""Tests of a node over its serial port. Without --port they open only that of their own emulated board."""

from contextlib import ExitStack

import pytest

from hil_tests.bench import Bench
from motegen import api
from motegen.device.boards import load_board
from motegen.device.flashing.firmware import node_baud
from motegen.device.link.session import connect
from tests.needs import lacking


def pytest_addoption(parser):
    group = parser.getgroup("motegen", "hardware in the loop")
    group.addoption(
        "--board", help="A board's name or TOML file. With --port, the tests flash it. Default: uno."
    )
    group.addoption("--port", help="The board's serial port. Default: an emulated board.")
    group.addoption("--baud", type=int, help="The node's baud rate.")
    group.addoption("--model", help="A model file. Default: one trained on simulated recordings.")
    group.addoption("--data", action="append", help="Recordings for the model. Default: built-in signals.")
    group.addoption("--sensor", help="The board's sensor. Default: the model's own.")


def pytest_configure(config):
    if config.getoption("--port", None) and config.getoption("numprocesses", None):
        raise pytest.UsageError("one port cannot serve several workers; leave -n out")


@pytest.fixture(scope="session")
def bench(request, tmp_path_factory):
    option = request.config.getoption
    board = load_board(option("--board") or "uno") if option("--board") or not option("--port") else None
    with ExitStack() as stack:
        try:
            bench = Bench(
                board,
                node_baud(board, option("--baud")),
                option("--model"),
                option("--data"),
                option("--sensor"),
                tmp_path_factory.mktemp("bench"),
            )
            if option("--port"):
                bench.attach(option("--port"))
            else:
                stack.enter_context(bench.emulate())
        except api.MissingToolError as error:
            lacking(str(error))
        yield bench


@pytest.fixture
def link(bench):
    with connect(bench.port, bench.baud) as link:
        yield link
