"""The Python interface and the command line as facts, one a line, so that an addition changes no line."""

import dataclasses
import inspect

import click

from motegen import api
from motegen.cli.main import main

BUILT_BY_CALLERS = ("Budget", "ReadOptions", "TrainOptions")
PUBLIC_OF_MODEL = {"delay", "hash", "labels"}


def python_facts():
    for name in api.__all__:
        value = getattr(api, name)
        if not inspect.isclass(value):
            yield f"{name} is a function"
            yield from _argument_facts(name, value)
        elif issubclass(value, Exception):
            bases = (base.__name__ for base in value.__mro__[1:] if issubclass(base, Exception))
            yield from (f"{name} is caught as {base}" for base in bases)
            yield f"{name} has the exit code {value.exit_code}"
        else:
            yield f"{name} is a class"
            yield from _class_facts(name, value)


def _class_facts(name, cls):
    if name in BUILT_BY_CALLERS:
        yield from _argument_facts(name, cls)
    members = {member for member in dir(cls) if not member.startswith("_")}
    if dataclasses.is_dataclass(cls):
        members |= {field.name for field in dataclasses.fields(cls) if not field.name.startswith("_")}
    if cls is api.Model:
        members &= PUBLIC_OF_MODEL
    for member in sorted(members):
        if inspect.isroutine(method := getattr(cls, member, None)) and callable(method):
            yield f"{name}.{member} is a method"
            yield from _argument_facts(f"{name}.{member}", method)
        else:
            yield f"{name}.{member} is an attribute"


def _argument_facts(name, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{name} takes {argument.kind.description} arguments"
            continue
        subject = f"{name}({argument.name})"
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"{subject} is at position {position}"
        if argument.kind is not argument.POSITIONAL_ONLY:
            yield f"{subject} is a keyword"
        if argument.default is argument.empty:
            yield f"{subject} is required"
        else:
            yield f"{subject} defaults to {argument.default!r}"


def command_facts():
    root = click.Context(main, **main.context_settings)
    yield from _parameter_facts("motegen", main, root)
    for name in main.list_commands(root):
        command = main.get_command(root, name)
        yield from _parameter_facts(name, command, click.Context(command, root))


def _parameter_facts(name, command, context):
    parameters = command.get_params(context)
    arguments = [parameter for parameter in parameters if isinstance(parameter, click.Argument)]
    for parameter in parameters:
        if parameter in arguments:
            subject = f"{name} argument {arguments.index(parameter)}"
            yield f"{subject} is {parameter.name.upper()}"
        else:
            subject = f"{name} {max(parameter.opts, key=len)}"
            yield f"{subject} {'is a switch' if parameter.is_flag else 'takes a value'}"
            yield from (f"{subject} is also {flag}" for flag in parameter.opts if flag not in subject.split())
            yield from (f"{subject} is undone by {flag}" for flag in parameter.secondary_opts)
        if parameter.required:
            yield f"{subject} is required"
        if parameter.multiple or parameter.nargs == -1:
            yield f"{subject} can be repeated"
        yield from (f"{subject} accepts {choice}" for choice in getattr(parameter.type, "choices", ()))
