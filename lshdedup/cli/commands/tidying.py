"""The commands that move files: tidy, quarantine and restore."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import click

import lshdedup
from lshdedup.cli import options as shared
from lshdedup.cli.job import EXIT_UNREADABLE, Job, command, input_stream
from lshdedup.cli.terminal import counted, measure_text, printable, size_text
from lshdedup.errors import LshdedupError
from lshdedup.system.paths import slashed
from lshdedup.system.shell import joined, quoted

_options = shared.together(
    shared.option("Moving", "--dry-run", "-n", is_flag=True, help="Print the plan, and move nothing."),
    shared.formats("auto", "table", "jsonl"),
    shared.quiet,
    shared.config,
)


def _near(path: str) -> str:
    """As short as it can be said from the working folder without `..`."""
    try:
        return printable(path.removeprefix(slashed(os.path.join(os.getcwd(), ""))))
    except OSError:
        return printable(path)


def _quarantine_line(move: Any) -> str:
    similarity = "?" if move.similarity is None else measure_text(move.similarity)
    relation = f"differs in {', '.join(move.differs)}" if move.differs else move.relation or "not identical"
    colour = None if move.relation in ("identical", "same-text") else "yellow"
    return (
        f"{similarity:>5}  {click.style(printable(relation).ljust(18), fg=colour)}  "
        f"{_near(move.source)} -> {_near(move.target)}  (keeper: {printable(move.keeper)})"
    )


def _restore_line(move: Any) -> str:
    return f"{printable(move.source)} -> {printable(move.target)}"


def _printer(job: Any, as_line: Callable[[Any], str]) -> Callable[[Any], None]:
    def show(move: Any) -> None:
        if move.refusal:
            job.terminal.warn(f"left {move.id} where it is: {move.refusal}")
        job.output.objects([move], lambda _: [] if move.refusal else [as_line(move)])

    return show


def _totals(action: str, moves: Sequence[Any]) -> str:
    moved = [move for move in moves if not move.refusal]
    left = f" Left {len(moves) - len(moved):,} in place." if len(moves) > len(moved) else ""
    return f"{action} {counted(len(moved), 'file')} ({size_text(sum(move.size for move in moved))}).{left}"


def _cautions(moves: Sequence[Any], groups: Sequence[Any]) -> Iterator[str]:
    moved = [move for move in moves if not move.refusal]
    if different := [move for move in moved if move.relation != "identical"]:
        whose = (
            "is not identical to its keeper" if len(different) == 1 else "are not identical to their keepers"
        )
        same_text = sum(move.relation == "same-text" for move in different)
        detail = f" ({same_text:,} with the same text)" if same_text else ""
        yield f"{len(different):,} of the {counted(len(moved), 'file')} {whose}{detail}."
    if links := sum(len(move.dangling_links) for move in moved):
        yield f"Moving them leaves {counted(links, 'symbolic link')} dangling."
    leaving = {move.id for move in moves}
    staying = (each for group in groups for each in group.spared if each.id not in leaving)
    if spared := sum(each.relation not in ("identical", "same-text") for each in staying):
        yield f"Spared {counted(spared, 'document')} with something that the keeper lacks."


def _next_steps(job: Job, plan: "lshdedup.Plan", to: str | None) -> list[str]:
    """With the options that shaped this plan, so that they act on the same one."""
    request, words = job.request, [f"./{name}" if name.startswith("-") else name for name in job.sources]
    for name in ("prefer", "include", "exclude", "decisions"):
        words += (word for glob in getattr(request, name) for word in (f"--{name}", glob))
    words += ["--hidden"] * bool(request.hidden) + ["--min-size", str(request.min_size)] * bool(
        request.min_size
    )
    again, steps = f"lshdedup tidy {printable(joined(words))}", []
    if to is not None and plan.moves:
        folder = printable(quoted(to))
        steps.append(f"Delete {folder} to free the space, or undo with: lshdedup restore {folder}")
    elif any(group.duplicates for group in plan.copies):
        steps += [
            "Nothing was changed. To move the sure copies aside, which can be undone:",
            f"  {again} --to duplicates",
        ]
    if any(group.spared for group in plan.copies):
        steps.append("For the rest, add -o plan.html to review them, or --prefer FOLDER to keep.")
    return steps


@command(
    "lshdedup tidy ~/Documents",
    "lshdedup tidy ~/Documents ~/Downloads --prefer Legal --to ~/duplicates",
    "lshdedup tidy /srv/share --index share.idx --new --format table",
)
@click.argument("sources", nargs=-1, type=shared.PATH, metavar="FOLDER...")
@shared.option(
    "Moving",
    "--to",
    type=shared.PATH,
    metavar="DIR",
    envvar=None,  # one that was set for quarantine must not turn a look into a move
    help="Also move the sure copies into this quarantine.",
)
@shared.flag_of("prefer", help="Keep paths that match, and take their copies for sure. Repeatable, in order.")
@shared.writing(
    "--output",
    "-o",
    type=shared.PATH,
    metavar="FILE",
    help="Write the plan here: as a page to review, if FILE ends in .html.",
)
@shared.together(
    shared.formats("auto", "table", "jsonl"), shared.summary, shared.strict, shared.fail_if_found
)
@shared.flags("decisions", "accept")
@shared.flag_of("new", help="Only what no earlier --new run has reported.")
@shared.flag_of("hidden", help="Take hidden files for files like any other.")
@shared.flags("index", "wait", "rebuild", "include", "exclude", "min_size", "max_size", "extract_timeout")
@shared.together(shared.flags("jobs", "memory", "scratch"), shared.config)
def tidy(job: Job, to: str | None) -> None:
    """Show the copied folders, copies and versions on a drive.

    A copy is sure if its name or its folder marks it as one, as "plan (1).pdf" or "Backups" do. Only those
    move, and only with --to. A pipe gets every line as JSON, which quarantine takes.
    """
    from lshdedup.api.tidy import Tidying
    from lshdedup.cli.text.tidy import PlanText, opening_line

    output, terminal, is_nightly = job.output, job.terminal, job.request.new
    if output.format not in ("table", "jsonl"):
        raise click.UsageError(f"tidy writes JSON Lines, and not {output.format}. Name the file plan.jsonl.")
    if (is_page := (output.path or "").lower().endswith((".html", ".htm"))) and to:
        raise click.UsageError("A page is for reviewing a plan before anything moves. Leave --to out.")
    terminal.quiet |= is_nightly  # a night without news sends no mail
    with Tidying(job.sources, to=to, **job.keywords()) as tidying:
        job.check_outputs(tidying)
        plan = tidying.move()
        for move in filter(lambda move: move.refusal, plan.moves):
            terminal.warn(f"left {move.id} where it is: {move.refusal}")
        opening = opening_line(plan, tidying.summary(), to)
        if is_page:
            page = tidying.report()
            with output.opened() as out:
                out.write(page.encode())
        elif output.format == "jsonl":
            output.objects(plan, str)
        elif is_nightly:
            output.lines([*PlanText(plan).news(), *[opening] * bool(plan.moves)])
        else:
            size = shutil.get_terminal_size() if output.is_terminal else None
            prefix = slashed(os.path.join(job.sources[0], "")) if len(job.sources) == 1 else ""
            output.lines(PlanText(plan, prefix).screen(opening, _next_steps(job, plan, to), size))
        job.finish(tidying, lines=[opening] * (output.format == "jsonl"))
    if job.strict and any(move.refusal for move in plan.moves):
        raise click.exceptions.Exit(EXIT_UNREADABLE)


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
def quarantine(
    job: Job,
    file: str,
    to: str,
    dry_run: bool,
) -> None:
    """Move duplicate files aside. Nothing is deleted.

    GROUPS, or standard input, is what groups printed or what the report saved. A duplicate stays if it or
    its keeper has changed since they were compared.
    """
    with input_stream(file, "groups") as stream:
        groups = lshdedup.read_groups(stream, file)
    if not groups:  # all is well after a clean folder, so `--quiet` hides this
        job.terminal.warn(
            f"{'the input' if file == '-' else file} was empty, so there is nothing to move. Either no "
            "duplicates were found or ticked, or the command that should have listed them failed.",
            repeated=True,
        )
    show = _printer(job, _quarantine_line)
    moves = lshdedup.quarantine(groups, to, dry_run=dry_run, on_move=show, observer=job.terminal)
    if not job.terminal.quiet:
        for line in (*_cautions(moves, groups), _totals("Would move" if dry_run else "Moved", moves)):
            job.terminal.say(line)
    if job.strict and any(move.refusal for move in moves):
        raise click.exceptions.Exit(EXIT_UNREADABLE)


@command("lshdedup restore duplicates", "lshdedup restore duplicates --only 'Photos - Copy'")
@click.argument("folder", type=shared.PATH, metavar="DIR")
@shared.option(
    "Moving",
    "--only",
    multiple=True,
    metavar="GLOB",
    help="Put back only these files or folders. Repeatable.",
)
@_options
def restore(
    job: Job,
    folder: str,
    only: tuple[str, ...],
    dry_run: bool,
) -> None:
    """Put quarantined files back. Nothing is overwritten."""
    moves = lshdedup.restore(folder, only=only, dry_run=dry_run, on_move=_printer(job, _restore_line))
    if not job.terminal.quiet:
        job.terminal.say(_totals("Would restore" if dry_run else "Restored", moves))
    refused = sum(bool(move.refusal) for move in moves)
    if refused and not dry_run:
        raise LshdedupError(
            f"{counted(refused, 'file')} could not be put back. Clear the way, and run again."
        )
