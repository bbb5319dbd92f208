"""`--accept`: recording what a search lists as kept."""

from dataclasses import replace

import numpy as np

from lshdedup.api.matching import Matching
from lshdedup.joins.grouping import Grouped
from lshdedup.results.decisions.file import add_kept, read_decisions
from lshdedup.stages.pairs import Pairs


def accept(matching: Matching, grouped: Grouped | None) -> None:
    """Its groups, if it listed those, and then whatever pairs they leave for the next run to find."""
    request, observer = matching.pipeline.request, matching.pipeline.run.observer
    [path], digests = request.decisions, matching.digests.of(np.arange(matching.corpus.count))
    if grouped:
        members = Pairs.joined([grouped.duplicates, grouped.spared])
        groups = {keeper: {int(digests[keeper])} for keeper in np.unique(members.a).tolist()}
        for keeper, digest in zip(members.a.tolist(), digests[members.b].tolist(), strict=True):
            groups[keeper].add(digest)
        add_kept(path, groups.values(), matching.digests, observer)
        if request.best:  # the next best matches are no part of this run
            return
        matching = replace(matching, roster=read_decisions([path]))
    batches = (
        np.unique([digests[pairs.a], digests[pairs.b]], axis=1).T.tolist() for pairs in matching.pairs()
    )
    add_kept(path, (pair for batch in batches for pair in batch), matching.digests, observer)
