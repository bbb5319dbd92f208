"""From what Click has parsed to a command's typed arguments."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import click
from click.core import ParameterSource

from lshdedup.cli.help import Command
from lshdedup.cli.job import Job
from lshdedup.request.making import request_from
from lshdedup.request.option import Given, Origin
from lshdedup.request.options import OPTIONS

_ORIGINS = {
    ParameterSource.COMMANDLINE: Origin.ASKED,
    ParameterSource.ENVIRONMENT: Origin.VARIABLE,
    ParameterSource.DEFAULT_MAP: Origin.CONFIG,
}


def command(*examples: str, name: str | None = None) -> Callable[[Callable[..., None]], click.Command]:
    """The function gets a `Job`, with the request and the common options, and the rest by name."""

    def decorate(function: Callable[..., None]) -> click.Command:
        @wraps(function)
        def run(**values: Any) -> None:
            context, common = click.get_current_context(), inspect.signature(Job).parameters
            given = {
                name: Given(value, _ORIGINS[source])
                for name, value in values.items()
                if name in OPTIONS and (source := context.get_parameter_source(name)) in _ORIGINS
            }
            request = request_from(context.command.name or "", given)
            job = Job(request, **{name: values[name] for name in values.keys() & common})
            function(job, **{name: values[name] for name in values.keys() - common - OPTIONS.keys()})

        return click.command(name, cls=Command, epilog="\n".join(examples))(run)

    return decorate
