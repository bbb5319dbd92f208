"""Giving the page what it asks of a plan."""

from collections import Counter
from collections.abc import Sequence

from lshdedup.api.search.reporting import earlier_lines, page_of
from lshdedup.api.tidy.texts import Texts
from lshdedup.results.report import Setting, Totals
from lshdedup.results.report.commands import quarantine_command
from lshdedup.results.tidy.drive import File
from lshdedup.results.tidy.model import Plan
from lshdedup.sources.files.named import Source


def _space(files: Sequence[File], sources: Sequence[Source]) -> list[tuple[str, int]]:
    """By the folders right under each source, which stands for its loose files."""
    space = Counter[str]()
    for source in sources:
        for file in files:
            if file.path.startswith(prefix := source.place.prefix):
                end = file.path.find("/", len(prefix))
                space[file.id_of(file.path[:end] if end > 0 else file.folder)] += file.size
    return space.most_common()


def plan_page(
    plan: Plan, files: Sequence[File], texts: Texts, sources: Sequence[Source], skipped: int
) -> str:
    documents = {file.content: document for document, file in texts.files.items()}
    drafts = {id for family in plan.versions for id in family.files}
    numbers = {file.id: documents[file.content] for file in files if file.id in drafts}
    measure = "Sure copies start ticked. The rest is yours to decide."
    names = tuple(source.name for source in sources)
    totals = Totals(len(files), skipped, sum(file.size for file in files), plan.freed, 1.0, measure, names)
    setting = Setting(
        "tidy",
        scope=[source.path for source in sources],
        commands=[quarantine_command()],
        earlier=list(earlier_lines(texts.pipeline.request.decisions)),
        folders=[line.as_json() | {"shared": line.shared} for line in plan.folders],
        space=_space(files, sources),
    )
    return page_of(texts.pipeline, [*plan.versions, *plan.copies], numbers, totals, setting)
