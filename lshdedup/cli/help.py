"""Help pages with their commands and options in sections."""

from typing import Any

import click

from lshdedup.system.shell import expanded, typed_path

COMMAND_SECTIONS = {
    "Everyday": (
        "tidy",
        "find",
        "groups",
        "filter",
        "annotate",
        "split",
        "strip",
        "report",
        "passages",
        "compare",
        "text",
        "quarantine",
        "restore",
    ),
    "A kept index": ("update", "query", "info", "forget"),
    "Choosing a threshold": ("tune",),
    "The stages, one at a time": ("shingle", "minhash", "band", "verify"),
}
# A long help page leads with these.
MOST_USED = {
    "tidy": "--to --prefer --output --index --new",
    "find": "--threshold --against --text-field --shingle --same --output --index",
    "groups": "--threshold --same --keep --prefer --against --output",
    "filter": "--output --threshold --text-field --keep-by --against --removed",
    "annotate": "--output --text-field --id-field --threshold --shingle --keep-by",
    "split": "--output --into --stratify --seed --threshold --text-field",
    "strip": "--output --min-length --common --removed --text-field",
    "report": "--output --threshold --keep --against --passages",
    "passages": "--against --min-length --ignore --quote --output",
    "compare": "--shingle --ignore --format",
    "text": "--text-field --main-content --extract-with",
    "update": "--index --threshold --shingle --text-field",
    "query": "--index --text --stdin --top --threshold",
    "tune": "--threshold --shingle --text-field --plot",
    "shingle": "--index --shingle --text-field",
    "minhash": "--index --threshold --recall",
    "band": "--index --threshold --output",
    "verify": "--index --threshold --output",
}
ALIASES = {"sign": "minhash"}


class Option(click.Option):
    def __init__(self, *arguments: Any, section: str = "Options", **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.section = section


PATH = click.Path(readable=False)  # for the shell's completion; the library gives the better errors


class Command(click.Command):
    """Its epilog is its examples, a line each."""

    def invoke(self, ctx: click.Context) -> Any:
        """Paths get what a shell may have left undone. Click's own way would expand `--exclude` too."""
        for name in (each.name or "" for each in self.params if each.type is PATH):
            if isinstance(value := ctx.params.get(name), tuple):
                ctx.params[name] = tuple(path for word in value for path in expanded(typed_path(word)))
            elif value:
                ctx.params[name] = typed_path(value)
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {max(each.opts, key=len): each for each in self.get_params(ctx)}
        leading = [("Most used", options.pop(flag)) for flag in MOST_USED.get(self.name or "", "").split()]
        others = [(getattr(each, "section", "Running"), each) for each in options.values()]
        sections: dict[str, list[tuple[str, str]]] = {}
        for title, option in leading + others:
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_help_text(ctx, formatter)
        with formatter.section("Examples"):
            formatter.write("".join(f"  {line}\n" for line in (self.epilog or "").splitlines()))

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        pass


class Group(Command, click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, ALIASES.get(cmd_name, cmd_name))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, names in COMMAND_SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(width), self.commands[name].get_short_help_str(80)) for name in names]
                )
        click.Command.format_options(self, ctx, formatter)
