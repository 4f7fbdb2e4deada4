"""The pytest plugin. Without --port, tests open only the port of their own emulated board."""

import os
from collections.abc import Iterator
from contextlib import ExitStack

import pytest

from motegen import api
from motegen.device.boards import load_board
from motegen.device.flashing.firmware import node_baud
from motegen.device.link.session import Link, connect
from motegen.hil_tests.bench import Bench


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("motegen", "hardware in the loop")
    group.addoption(
        "--board", help="A board's name or TOML file. With --port, the tests flash it. Default: uno."
    )
    group.addoption("--port", help="The board's serial port. Default: an emulated board.")
    group.addoption("--baud", type=int, help="The node's baud rate.")
    group.addoption("--model", help="A model file. Default: one trained on simulated recordings.")
    group.addoption("--data", action="append", help="Recordings for the model. Default: built-in signals.")
    group.addoption("--sensor", help="The board's sensor. Default: the model's own, or the board's.")


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("--port", None) and config.getoption("numprocesses", None):
        raise pytest.UsageError("one port cannot serve several workers; leave -n out")


@pytest.fixture(scope="session")
def bench(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Bench]:
    """A running node: its `port`, `baud`, `model` and `board`."""
    option = request.config.getoption
    with ExitStack() as stack:
        try:
            board = (
                load_board(option("--board") or "uno") if option("--board") or not option("--port") else None
            )
            baud, folder = node_baud(board, option("--baud")), tmp_path_factory.mktemp("bench")
            bench = Bench(board, baud, option("--model"), option("--data"), option("--sensor"), folder)
            if option("--port"):
                bench.attach(option("--port"))
            else:
                stack.enter_context(bench.emulate())
        except api.MissingToolError as error:
            (pytest.fail if os.environ.get("MOTEGEN_NO_SKIPS") else pytest.skip)(str(error))
        except api.MotegenError as error:
            pytest.fail(str(error), pytrace=False)
        yield bench


@pytest.fixture
def link(bench: Bench) -> Iterator[Link]:
    """For the suite's own tests. Its interface is private."""
    with connect(bench.port, bench.baud) as link:
        yield link
