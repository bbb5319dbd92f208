"""A plan of `tidy` for a person: one screen, or one line for each piece of news."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import mode

import click

from lshdedup import Summary
from lshdedup.cli.terminal import counted, printable, size_text
from lshdedup.results.tidy.copies import ARCHIVE, UNSURE
from lshdedup.results.tidy.model import FolderLine, Member, Plan, TidyGroup
from lshdedup.storage.archive import SEPARATOR

_RELATIONS = {"identical": "=", "contained": "is all in", "overlapping": "is mostly in"}
_HEADINGS = ("Copied folders", "Sure copies", "Copies that stay until you decide", "Versions, latest first")
_MOST_NAMED, _LONGEST_NAME = 3, 48  # on a screen

_Row = tuple[int, str]  # bytes, and what there is to say


@dataclass(frozen=True)
class PlanText:
    plan: Plan
    prefix: str = ""  # of every name, and so left out
    is_brief: bool = False

    def _listed(self, names: Sequence[str]) -> str:
        is_cut = self.is_brief and len(names) > _MOST_NAMED
        return f"{names[0]} and {len(names) - 1:,} more" if is_cut else ", ".join(names)

    def _short(self, name: str, beside: str = "") -> str:
        is_beside = beside and os.path.dirname(name) == os.path.dirname(beside)
        name = os.path.basename(name) if is_beside else name.removeprefix(self.prefix)
        is_cut = self.is_brief and len(name) > _LONGEST_NAME
        return f"{name[: _LONGEST_NAME // 3]}...{name[-_LONGEST_NAME * 2 // 3 + 3 :]}" if is_cut else name

    def _folder(self, line: FolderLine, going: dict[str, str], staying: dict[str, str]) -> _Row:
        facts, sure = [], [going[name] for name in line.shared if name in going]
        if sure:
            facts.append(f"{len(sure):,} sure: {mode(sure).removeprefix('in a folder ').removeprefix('of ')}")
        if others := [staying.get(name, UNSURE) for name in line.shared if name not in going]:
            is_packed = SEPARATOR in line.shared[0]
            facts.append(ARCHIVE if is_packed else f"{len(others):,} stay: {mode(others)}")
        facts += [f"{len(line.only_in_copy):,} only here"] * bool(line.only_in_copy)
        names = f"{self._short(line.copy)} {_RELATIONS[line.relation]} {self._short(line.keep)}"
        return line.bytes, f"{names} ({'; '.join(facts)})"

    def _copies(self, group: TidyGroup, members: list[Member]) -> _Row:
        names = [self._short(each.id) + " (same text)" * (each.relation != "identical") for each in members]
        size = sum(group.files[each.id].size for each in members)
        return size, f"{self._listed(names)} = {self._short(group.keep, members[0].id)} ({members[0].why})"

    def _versions(self, group: TidyGroup) -> _Row:
        earlier = self._listed([self._short(each.id, group.keep) for each in group.spared])
        size = sum(group.files[each.id].size for each in group.spared)
        return size, f"{self._short(group.keep)} ({group.date}), {earlier}"

    def _sections(self) -> Iterator[tuple[str, list[_Row]]]:
        plan = self.plan
        going = {each.id: each.why for group in plan.copies for each in group.duplicates}
        staying = {each.id: each.why for group in plan.copies for each in group.spared}
        folded = {name for line in plan.folders for name in line.shared}
        sure, unsure, needed = list[_Row](), list[_Row](), list[_Row]()
        for group in plan.copies:
            spared = () if group.keep in folded else group.spared
            for rows, members in (
                (sure, group.duplicates),
                (unsure, [each for each in spared if each.why == UNSURE]),
                (needed, [each for each in spared if each.why != UNSURE]),
            ):
                if shown := [each for each in members if each.id not in folded]:
                    rows.append(self._copies(group, shown))
        for rows in (sure, unsure, needed):
            rows.sort(key=lambda row: -row[0])
        folders = [self._folder(line, going, staying) for line in plan.folders]
        sections = folders, sure, unsure + needed, list(map(self._versions, plan.versions))
        return ((heading, rows) for heading, rows in zip(_HEADINGS, sections, strict=True) if rows)

    def news(self) -> Iterator[str]:
        for heading, rows in self._sections():
            yield from (f"{heading}: {printable(text)}, {size_text(size)}" for size, text in rows)

    def screen(self, opening: str, ending: Sequence[str], window: os.terminal_size | None) -> list[str]:
        """With as many rows of each kind as fit, or all of them if there is no `window`."""
        sections = list(replace(self, is_brief=window is not None)._sections())

        counts = [1 if window else len(rows) for _, rows in sections]

        def lines() -> list[str]:
            found = [click.style(opening, bold=True)]
            for (heading, rows), count in zip(sections, counts, strict=True):
                shown = f" ({count} of {len(rows):,})" if count < len(rows) else ""
                found.append(click.style(f"{heading}{shown}:", bold=True))
                found += (f"{size_text(size):>10}  {printable(text)}" for size, text in rows[:count])
            is_cut = sum(counts) < sum(len(rows) for _, rows in sections)
            return [*found, *ending, *["To see every line, add: --format table | less"] * is_cut]

        for at in [0, *range(len(sections))] * window.lines if window and sections else ():
            assert window
            counts[at] += (step := counts[at] < len(sections[at][1]))
            if sum(len(click.unstyle(line)) // window.columns + 1 for line in lines()) >= window.lines:
                counts[at] -= step
        return lines()


def opening_line(plan: Plan, summary: Summary, to: str | None) -> str:
    sure, files = summary.duplicates, counted(summary.files, "file")
    if plan.moves:
        moved = [move.size for move in plan.moves if not move.refusal]
        line = f"Moved {len(moved):,} of {files} ({size_text(sum(moved))}) to {printable(to or '')}."
    elif sure:
        are = "is a sure copy" if sure == 1 else "are sure copies"
        line = f"{size_text(plan.freed)} can be freed: {sure:,} of {files} {are} of files that stay."
    else:
        line = f"No {'sure ' * any(plan)}copies among {files}."
    small = summary.left_out.get("too small")
    line += f" Left out {counted(small, 'smaller file')}." if small else ""
    return line + (f" {summary.unreadable:,} could not be read." if summary.unreadable else "")
