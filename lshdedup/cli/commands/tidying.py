"""The commands that move files: quarantine and restore."""

from collections.abc import Callable
from typing import Any

import click

from lshdedup.cli import options as shared
from lshdedup.cli.help import command
from lshdedup.cli.terminal import counted, printable, size_text
from lshdedup.errors import LshdedupError

_options = shared.together(
    shared.option("Moving", "--dry-run", "-n", is_flag=True, help="Print the plan, and move nothing."),
    shared.formats("auto", "table", "jsonl"),
    shared.quiet,
    shared.config,
)


def _carry_out(
    act: Callable[..., list[Any]], verb: str, done: str, dry_run: bool, options: dict[str, Any]
) -> int:
    """Print each move as it happens, and return how many were refused."""
    from lshdedup.cli.job import Job

    job = Job(options)

    def show(move: Any) -> None:
        if move.refusal:
            job.terminal.warn(f"left {move.id} where it is: {move.refusal}")
        job.output.objects(
            [move],
            lambda _: [] if move.refusal else [f"{printable(move.source)} -> {printable(move.target)}"],
        )

    moves = act(dry_run=dry_run, on_move=show)
    moved = [move for move in moves if not move.refusal]
    if not job.terminal.quiet:
        size = size_text(sum(move.size for move in moved))
        left = f" Left {len(moves) - len(moved):,} in place." if len(moves) > len(moved) else ""
        action = f"Would {verb}" if dry_run else done
        job.terminal.say(f"{action} {counted(len(moved), 'file')} ({size}).{left}")
    return len(moves) - len(moved)


@command(
    "lshdedup groups docs | lshdedup quarantine --to duplicates --dry-run",
    "lshdedup quarantine reviewed.jsonl --to duplicates",
)
@click.argument("file", default="-", type=shared.PATH, metavar="[GROUPS]")
@shared.option(
    "Moving",
    "--to",
    required=True,
    type=shared.PATH,
    metavar="DIR",
    help="The folder to move duplicates into.",
)
@_options
@shared.writing("--strict", is_flag=True, help="Exit 3 if a duplicate was left in place.")
def quarantine(file: str, to: str, dry_run: bool, strict: bool, **options: Any) -> None:
    """Move duplicate files aside. Nothing is deleted.

    GROUPS, or standard input, is what groups printed or what the report saved. A duplicate stays if it or
    its keeper has changed since they were compared.
    """
    import lshdedup
    from lshdedup.cli.job import EXIT_UNREADABLE, input_stream

    with input_stream(file, "groups") as stream:
        groups = lshdedup.read_groups(stream, file)
    refused = _carry_out(
        lambda **how: lshdedup.quarantine(groups, to, **how), "move", "Moved", dry_run, options
    )
    if refused and strict:
        raise click.exceptions.Exit(EXIT_UNREADABLE)


@command("lshdedup restore duplicates")
@click.argument("folder", type=shared.PATH, metavar="DIR")
@_options
def restore(folder: str, dry_run: bool, **options: Any) -> None:
    """Put quarantined files back. Nothing is overwritten."""
    import lshdedup

    refused = _carry_out(
        lambda **how: lshdedup.restore(folder, **how), "restore", "Restored", dry_run, options
    )
    if refused and not dry_run:
        raise LshdedupError(
            f"{counted(refused, 'file')} could not be put back. Clear the way, and run again."
        )
