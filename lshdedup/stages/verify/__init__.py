"""Stage 4: from candidates to exact similarities. `verify` takes a `Join` and gives `Pairs`.

`exact` measures a candidate, by its family's own kernel. `given` does so for candidates that come as ids, and
`lookup` for the neighbours of a document that is not in the index; `part_lookup` is that for `--contained`.
"""

from collections.abc import Iterator

from lshdedup.stages.band.join import Join
from lshdedup.stages.band.scoring import Foresight, scored_in_turn, scored_pairs
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import Pairs
from lshdedup.stages.verify.exact import verified


def verify(join: Join, context: Context) -> Iterator[Pairs]:
    """The candidates that reach the threshold, in batches, in an order that no number of jobs changes."""
    return scored_pairs(join, verified, context)


def verify_in_turn(join: Join, foresight: Foresight, context: Context) -> Iterator[Pairs]:
    """The same by the document that asks, without copies, and less some that earlier pairs make needless."""
    return scored_in_turn(join, verified, context, foresight)
