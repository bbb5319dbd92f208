"""Where candidates are made from probes: each whole against the parts whose probes it holds."""

from dataclasses import dataclass

import numpy as np

from lshdedup.stages.band.join import Candidates, Join
from lshdedup.stages.band.probes import kernels
from lshdedup.stages.band.probes.choosing import Probes, blocks_of, keys_of
from lshdedup.stages.band.roles import ASKS
from lshdedup.stages.pairs import BATCH


@dataclass(frozen=True)
class ProbeJoin(Join):
    probes: Probes

    def blocks(self) -> list[slice]:
        return blocks_of(self.sets, self.roles.array & ASKS > 0)

    def candidates(self, block: slice, roles_dwindle: bool = False) -> Candidates:
        return _Hits(self, block, roles_dwindle)


class _Hits(Candidates):
    def __init__(self, join: ProbeJoin, block: slice, roles_dwindle: bool) -> None:
        super().__init__(block)
        self._join, self._roles_dwindle = join, roles_dwindle
        self._hits = join.workspace.buffer("hits", len(join.sets), np.int32)
        self._hits[:] = 0

    def take(self, enough: int, components: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        join = self._join
        wholes = kernels.Wholes(
            self.position, self.block.stop, join.roles.array, keys_of(join.keys), self._roles_dwindle
        )
        pairs = join.workspace.buffer("pairs", BATCH + len(join.sets) + 1, np.uint64)
        self.position, count = kernels.gather_parts(
            join.sets.store, wholes, join.probes.table, self._hits, min(enough, BATCH), pairs
        )
        return join.unpacked(pairs[:count])
