"""The command line and the Python API, as a set of facts that a later version must not lose."""

import dataclasses
import inspect

import click

import lshdedup
from lshdedup.cli.help import ALIASES
from lshdedup.cli.main import main


def _flag_facts(option):
    flag = max(option.opts, key=len)
    yield from (*option.opts, *option.secondary_opts)
    yield f"{flag} takes {'no' if option.is_flag else 'a'} value"
    yield from (f"{flag} {choice}" for choice in getattr(option.type, "choices", ()))
    if option.envvar:
        yield f"{flag} from ${option.envvar}"
    if option.multiple:
        yield f"{flag} repeats"
    if not option.required:
        yield f"{flag} is optional"


def command_line():
    top = click.Context(main, **main.context_settings)
    commands = {name: main.get_command(top, name) for name in (*main.commands, *ALIASES)}
    facts = {}
    for name, command in {"lshdedup": main, **commands}.items():
        options = [each for each in command.get_params(top) if isinstance(each, click.Option)]
        facts[name] = sorted({fact for option in options for fact in _flag_facts(option)})
    return facts


def _signature_facts(function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"takes any {parameter.kind.description}"
            continue
        yield f"takes {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"takes {parameter.name} at {position}"
        if isinstance(parameter.default, str | int | float | None):
            yield f"takes {parameter.name}={parameter.default!r}"
        if parameter.default is not parameter.empty:
            yield f"does without {parameter.name}"


def _class_facts(kind):
    yield from (f"is {base.__name__}" for base in kind.__mro__[1:] if issubclass(base, Exception))
    if dataclasses.is_dataclass(kind):
        yield from (field.name for field in dataclasses.fields(kind))
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") or name in ("__init__", "__enter__", "__iter__"):
            yield name
            if inspect.isfunction(member):
                yield from (f"{name} {fact}" for fact in _signature_facts(member))


def _facts(thing):
    if thing is lshdedup.Options:
        return thing.__annotations__
    if inspect.isclass(thing):
        return _class_facts(thing)
    return _signature_facts(thing) if callable(thing) else ()


def python_api():
    return {name: sorted(set(_facts(getattr(lshdedup, name)))) for name in lshdedup.__all__}
