"""Help pages with their commands and options in sections."""

from typing import Any

import click

COMMAND_SECTIONS = {
    "Everyday": (
        "find",
        "groups",
        "filter",
        "annotate",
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
ALIASES = {"sign": "minhash"}


class Option(click.Option):
    def __init__(self, *arguments: Any, section: str = "Options", **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.section = section


class Command(click.Command):
    """Its epilog is its examples, a line each."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Running"), []).append(record)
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


def command(*examples: str, name: str | None = None) -> Any:
    return click.command(name, cls=Command, epilog="\n".join(examples))
