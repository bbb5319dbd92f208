"""What the text of a drive's documents adds to their bytes: further copies, and drafts."""

import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.families.jaccard import Containment
from lshdedup.index.access import Writer
from lshdedup.index.catalog import State
from lshdedup.joins.grouping import group
from lshdedup.pipeline import Pipeline
from lshdedup.request.settings import Target
from lshdedup.results.originals import Originals
from lshdedup.results.relations.sameness import equality_classes
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.results.tidy import versions
from lshdedup.results.tidy.decided import Decided
from lshdedup.results.tidy.drive import Drive, File
from lshdedup.results.tidy.model import TidyGroup
from lshdedup.results.tidy.reading import Skip
from lshdedup.results.tidy.told import Told
from lshdedup.run import Run
from lshdedup.sources.formats import BY_EXTENSION
from lshdedup.stages.band.participants import BOTH, Participants
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.demand import Demand
from lshdedup.stages.shingle.update import read_again
from lshdedup.stages.verify import exact_pairs
from lshdedup.storage.archive import as_damage

_DOCUMENTS = {*BY_EXTENSION, "txt", "text", "md", "markdown", "rst", "adoc", "org", "tex"}
_DOCUMENTS -= {"dotx", "dotm", "potx", "xlt", "xltx", "ott", "ots", "otp"}  # a template is its looks
_NEVER_DRAFTS = ("eml", "msg")  # a reply holds the mail that it answers
_LOADED = re.compile(rb'(?is)<script.*?(?:</script|\Z)|\ssrc\s*=\s*(?:"[^"]*|[^\s>]*)')
_PACKED = re.compile(r"(?:^|/)(?:media/|Pictures/|embeddings/|comments)")
_MOST_CHARACTERS = 1 << 20  # of a draft, for telling it from a form


def _ending(file: File) -> str:
    return os.path.splitext(file.name)[1][1:].lower()


def _unshown(file: File) -> object:
    """What may matter, though it is neither text nor an extra: a page's scripts, a letterhead."""
    with suppress(UnreadableError), as_damage(), open(file.path, "rb") as stream:
        if versions.is_page(file):
            return hash(tuple(_LOADED.findall(stream.read())))
        members = zipfile.ZipFile(stream).infolist() if stream.read(4) == b"PK\3\4" else ()
        return frozenset(each.CRC for each in members if each.file_size and _PACKED.search(each.filename))
    return file


def _one_of_each(drive: Drive, is_read: np.ndarray) -> Iterator[File]:
    """Of each content that is a document of the owner's, the file to read: one that was, if there is any."""
    for files in drive.by_content.values():
        documents = [file for file in files if file.size and _ending(file) in _DOCUMENTS]
        if len(files) == 1 and documents:
            drive.place(files)
        if own := [*filter(drive.is_own, documents)]:
            yield max(own, key=lambda file: is_read[file.number])


@dataclass(frozen=True)
class Texts:
    pipeline: Pipeline
    files: dict[int, File]  # by document

    @classmethod
    def read(cls, drive: Drive, run: Run, writer: Writer, skip: Skip) -> Self:
        """Files with the same text in the same format get one content in the `drive`."""
        is_read = writer.catalog.facts["state"] == State.CURRENT
        chosen = sorted(_one_of_each(drive, is_read), key=lambda file: file.number)
        if due := [file.number for file in chosen if not is_read[file.number]]:
            read_again(writer, np.array(due), Demand("all", inventory=True), run.context)
        shingled = Shingled.of(writer.manifest, writer.catalog, run.context)
        corpus, facts = shingled.corpus, writer.catalog.facts
        [sizes], files = corpus.columns("size"), {}
        digests = np.column_stack([facts["digest_low"], facts["digest_high"]]).astype("<u8")
        # For a document that is skipped for any other reason, its bytes will do.
        unread = {each.id: each for each in corpus.skipped() if Reason(each.reason).may_pass}
        for file in chosen:
            if failure := unread.get(file.id):
                skip(file, UnreadableError(Reason(failure.reason), failure.detail))
            start, stop = corpus.file_starts[file.number : file.number + 2].tolist()
            digest = digests[file.number].tobytes().hex()
            is_whole = stop == start + 1 and not facts["format"][file.number]
            if (
                is_whole and sizes[start] and file.digest in ("", digest)
            ):  # else it changed between the readings
                files[start] = file
                for each in drive.by_content[file.content]:
                    each.digest = digest
        if files:
            traits, alike = StoredTraits(shingled, run.context), defaultdict(list)
            traits.learn_wording(np.array([*files]))
            classes = equality_classes(traits, corpus, by_text=True)
            extras, sizes = (
                traits.extras.digests(),
                np.bincount(classes),
            )  # links too, which a keeper may lack
            for document, file in files.items():
                if sizes[classes[document]] > 1:
                    alike[classes[document], extras[document], _ending(file), _unshown(file)].append(document)
            for documents in (each for each in alike.values() if len(each) > 1):
                drive.merge([files[document].content for document in documents])
                for document in documents[1:]:
                    del files[document]
        return cls(Pipeline.of(run, shingled), files)

    def _clusters(self, documents: list[int]) -> list[list[int]]:
        """By chains of similar documents, and by those within others. Neither costs a cluster's square."""
        similar, context = self.pipeline.at(Target(versions.LEAST_SIMILARITY)), self.pipeline.run.context
        family = Containment(similar.family.scheme, Target(versions.LEAST_CONTAINED))
        within = replace(similar, request=similar.request.having(contained=True), family=family)
        roles = np.zeros(similar.corpus.count, np.uint8)
        roles[documents] = BOTH
        largest_first = Participants(roles, np.argsort(-similar.shingled.sets.sizes, kind="stable"))
        chains = group(similar.join(Participants(roles)), True, None, context).duplicates
        parts = largest_first.renumbered(group(within.join(largest_first), False, None, context).duplicates)
        return versions.joined(zip([*chains.a, *parts.a], [*chains.b, *parts.b], strict=True))

    def families(self, drive: Drive, told: Told | None, decided: Decided) -> Iterator[TidyGroup]:
        """Of several copies of a draft, the keeper stands for all."""
        keepers = {
            document: next(filter(drive.is_own, drive.by_content[file.content]))
            for document, file in self.files.items()
            if _ending(file) not in _NEVER_DRAFTS
        }
        if len(keepers) < 2:
            return
        pipeline, numbers = self.pipeline, {file: document for document, file in keepers.items()}
        originals, sets = Originals.of(pipeline.shingled), pipeline.shingled.sets
        clusters = [[keepers[each] for each in sorted(cluster)] for cluster in self._clusters([*keepers])]

        def text_of(file: File) -> str:
            return "".join(text for _, text in originals.texts(np.array([numbers[file]]), _MOST_CHARACTERS))

        for files in versions.candidates(clusters):
            news = {file.id for file in (told.new_drafts(files) if told else files)}
            if news:
                pairs = list(combinations(files, 2))
                a, b = np.array([(numbers[one], numbers[other]) for one, other in pairs]).T.copy()
                scores = exact_pairs(a, b, pipeline.family, sets, pipeline.run.context).scores.tolist()
                overlaps = dict(
                    zip(pairs, zip(scores, sets.sizes[a], sets.sizes[b], strict=True), strict=True)
                )
                found = versions.families(files, overlaps, text_of)
                for family in found:
                    latest, *earlier = (drive.by_path[file.path] for file in family.files.values())
                    is_open = not all(decided.are_kept(latest, file) for file in earlier)
                    yield from [family] * (is_open and not news.isdisjoint(family.files))
