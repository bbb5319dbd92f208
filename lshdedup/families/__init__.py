"""The locality-sensitive families, one for each metric. The rest of the package knows only `Family`.

A family encodes documents as `Items` (shingle hashes, vector components or packed symbols), signs those, and
says how likely one hash is to agree. As a `Scorer` it measures a pair exactly, which is all that stage 4 sees
of it. Its native code is in `kernels`. The `weighted` one is Jaccard with a `Rarity`: each shingle's weight
in a corpus.
"""

from lshdedup.families.base import Family
from lshdedup.families.cosine import ShingleCosine, VectorCosine
from lshdedup.families.euclidean import Euclidean
from lshdedup.families.fieldwise import FieldwiseJaccard
from lshdedup.families.hamming import Hamming
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.weighted import Rarity, WeightedJaccard
from lshdedup.request.settings import Scheme, Target

__all__ = ["Family", "family_for"]

_FAMILIES: dict[str, type[Family]] = {
    "jaccard": Jaccard,
    "cosine": VectorCosine,
    "hamming": Hamming,
    "euclidean": Euclidean,
}


def family_for(scheme: Scheme, target: Target, rarity: Rarity | None = None) -> Family:
    if rarity:
        return WeightedJaccard(scheme, target, rarity)
    if scheme.fields > 1:
        return FieldwiseJaccard(scheme, target)
    if scheme.metric == "cosine" and scheme.content != "vector":
        return ShingleCosine(scheme, target)
    return _FAMILIES[scheme.metric](scheme, target)
