"""The table of stage kinds, by the name that model files and templates use."""

import importlib
import pkgutil
from functools import cache

from motegen.model import stages
from motegen.model.stages.stage import Stage


@cache
def stage_kinds() -> dict[str, type[Stage]]:
    """Every class in this package that sets `kind`."""
    modules = pkgutil.walk_packages(stages.__path__, f"{stages.__name__}.")
    return {
        member.kind: member
        for module in modules
        for member in vars(importlib.import_module(module.name)).values()
        if isinstance(member, type) and issubclass(member, Stage) and "kind" in vars(member)
    }
