"""Loads the fixtures where pytest is pointed at this folder without `-p motegen.hil_tests.plugin`."""

import pytest

_PLUGIN = "motegen.hil_tests.plugin"


def pytest_addoption(pluginmanager: pytest.PytestPluginManager) -> None:
    if not pluginmanager.has_plugin(_PLUGIN):
        pluginmanager.import_plugin(_PLUGIN)
