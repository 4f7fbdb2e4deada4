"""The public names, which later releases must keep."""

import inspect
import re

import pytest

from motegen import api
from motegen.cli.main import main


@pytest.mark.parametrize("command", main.list_commands(None))
def test_each_command_is_a_documented_function(command):
    assert inspect.getdoc(getattr(api, command))


@pytest.mark.parametrize("name", [name for name in api.__all__ if inspect.isfunction(getattr(api, name))])
def test_each_function_lists_its_arguments(name):
    function = getattr(api, name)
    listed = re.findall(r"^    (\w+): ", inspect.getdoc(function).partition("\nArgs:\n")[2], re.M)
    assert listed == list(inspect.signature(function).parameters)


def test_every_public_name_loads_and_others_are_absent():
    assert all(getattr(api, name) for name in api.__all__)
    with pytest.raises(AttributeError):
        api.render  # noqa: B018
