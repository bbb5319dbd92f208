"""Stage 4: from candidates to exact similarities. `verify` takes a `Join` and gives `Pairs`.

`exact` measures a candidate, by the scorer of its join. `given` does so for candidates that come as ids.
"""

from collections.abc import Iterator

from lshdedup.stages.band.join import Join
from lshdedup.stages.band.scoring import scored_pairs
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import Pairs
from lshdedup.stages.verify.exact import verified


def verify(join: Join, context: Context) -> Iterator[Pairs]:
    """The candidates that reach the threshold, in batches, in an order that no number of jobs changes."""
    return scored_pairs(join, verified, context)
