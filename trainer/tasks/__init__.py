"""What a model is for: labelling activities, reporting events, or counting.

Each task is a class in this folder, and each row of `methods.METHODS` names the task that its method serves.
"""

import importlib
from functools import cache

from motegen.model.model import Model, Role
from motegen.trainer.methods import METHODS, find_method
from motegen.trainer.tasks.task import Task


@cache
def find_task(name: str) -> Task:
    """`name` is MODULE:CLASS in this folder."""
    module, kind = name.split(":")
    task: Task = getattr(importlib.import_module(f"{__name__}.{module}"), kind)(name)
    return task


def task_of_method(method: str | None) -> Task:
    return find_task(find_method(method).task)


def task_of_model(model: Model) -> Task:
    """The task of the model's method. If its file names no known method, its stages decide."""
    methods = sorted(METHODS, key=lambda name: name != model.origin.method)
    tasks = map(task_of_method, methods)
    return next(task for task in tasks if task.owns(model))


def task_giving(role: Role) -> Task:
    """For what a node reports, which names a role and no method."""
    tasks = (find_task(method.task) for method in METHODS.values())
    return next(task for task in tasks if task.role == role)
