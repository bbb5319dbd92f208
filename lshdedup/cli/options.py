"""The command line's side of options: the library's as flags, and those that only it has.

Each can also come from `LSHDEDUP_<FLAG>` or from `--config`.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import click

from lshdedup.cli.help import PATH, Option
from lshdedup.request import options as library
from lshdedup.request.option import Section
from lshdedup.request.settings import flag, variable

Decorator = Callable[[Any], Any]
FORMATS = ("auto", "table", "jsonl", "csv", "parquet", "xlsx")


class _WholeLine(click.types.StringParamType):
    envvar_list_splitter = "\n"  # a variable gives one to a line, since each has spaces in it


_TYPES = {"int": int, "float": float, "path": PATH, "line": _WholeLine()}


def option(section: str, *names: str, **keywords: Any) -> Decorator:
    keywords.setdefault("envvar", variable(names[0].partition("/")[0]))
    return click.option(*names, cls=Option, section=section, **keywords)


def together(*decorators: Decorator) -> Decorator:
    return lambda function: reduce(
        lambda decorated, decorator: decorator(decorated), reversed(decorators), function
    )


def flag_of(name: str, **changes: Any) -> Decorator:
    """The library's option of that name. It has no default here, so that what was not given shows."""
    declared, spelled = library.OPTIONS[name], flag(name)
    keywords: dict[str, Any] = {"help": declared.help} | ({} if declared.has_variable else {"envvar": None})
    if declared.kind == "switch":
        keywords["is_flag"] = True
    elif declared.kind == "on or off":
        spelled, keywords["default"] = f"{spelled}/--no-{spelled[2:]}", None
    else:
        kind = click.Choice(declared.choices) if declared.choices else _TYPES.get(declared.kind)
        keywords |= {"type": kind, "metavar": declared.metavar, "multiple": declared.repeats}
    return option(declared.title, spelled, *filter(None, [declared.short]), name, **keywords | changes)


def flags(*wanted: type[Section] | str) -> Decorator:
    """The library's options, by section or by name."""
    names = (
        name for each in wanted for name in ([each] if isinstance(each, str) else library.options_in(each))
    )
    return together(*map(flag_of, names))


def _keys(command: click.Command) -> dict[str, click.Parameter]:
    keys = {name.lstrip("-"): each for each in command.params for name in each.opts if len(name) > 2}
    return {key: each for key, each in keys.items() if key != "config"}


def _load_config(context: click.Context, _: click.Parameter, path: str | None) -> None:
    if path is None:
        return
    import tomllib

    try:
        with open(path, encoding="utf-8-sig") as file:
            stored = tomllib.loads(file.read())
    except (OSError, ValueError) as error:
        raise click.BadParameter(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    commands = getattr(context.find_root().command, "commands", {}).values()
    known, own = {key for command in commands for key in _keys(command)}, _keys(context.command)
    context.default_map = {}
    for spelled, value in stored.items():
        if (key := spelled.replace("_", "-")) not in known:
            raise click.BadParameter(
                f"{path} sets {spelled!r}, which is no option. Keys are flags without the dashes."
            )
        if parameter := own.get(key):
            takes_many = parameter.multiple or parameter.nargs == -1
            if isinstance(value, dict) or (isinstance(value, list) and not takes_many):
                raise click.BadParameter(f"{path} must give {spelled!r} a single value.")
            values = [str(each) for each in (value if isinstance(value, list) else [value])]
            context.default_map[parameter.name or ""] = values if takes_many else values[0]


reading = partial(option, library.Walking.TITLE)
writing = partial(option, library.Showing.TITLE)

sources = click.argument("sources", nargs=-1, type=PATH, metavar="[SOURCE]...")
walking = together(
    flags(library.Walking),
    reading(
        "--files-from",
        type=PATH,
        metavar="FILE",
        help="Also the files listed in FILE, a line each; - is standard input.",
    ),
    reading("--null", "-0", is_flag=True, help="That list is separated by NUL, as from find -print0."),
)
source_options = together(walking, flags(library.TextFields, library.ListFields, library.Decoding))
index = flag_of("index", required=True, help="The index folder.")


def formats(*choices: str) -> Decorator:
    return writing(
        "--format",
        type=click.Choice(choices),
        metavar="NAME",
        default="auto",
        help=f"{', '.join(choices[1:])}. [table on a terminal, else jsonl]",
    )


output = together(
    writing("--output", "-o", type=PATH, metavar="FILE", help="Write here, in the format of its extension."),
    formats(*FORMATS),
)
quiet = writing("--quiet", "-q", is_flag=True, help="No progress and no summary.")
summary = together(
    quiet,
    writing(
        "--stats", type=PATH, metavar="FILE", help="Write the summary as JSON, with each skipped document."
    ),
)
strict = writing("--strict", is_flag=True, help="Exit 3 if a document could not be read.")
fail_if_found = writing("--fail-if-found", is_flag=True, help="Exit 4 if there are duplicates.")

config = option(
    library.Machine.TITLE,
    "--config",
    type=PATH,
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_load_config,
    help="Take options from a TOML file.",
)
resources = together(flags(library.Machine, library.Cluster), config)
