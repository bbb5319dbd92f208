"""Where candidates are made from probes: each whole against the parts whose probes it holds."""

from dataclasses import dataclass

import numpy as np

from lshdedup.joins.probes import kernels
from lshdedup.joins.probes.choosing import Probes, blocks_of, keys_of
from lshdedup.stages.band.join import Askers, Candidates, Join, unpacked
from lshdedup.stages.band.roles import ASKS
from lshdedup.stages.pairs import BATCH


@dataclass(frozen=True)
class ProbeJoin(Join):
    probes: Probes

    def blocks(self) -> list[slice]:
        return blocks_of(self.sets, self.roles.array & ASKS > 0)

    def candidates(self, askers: Askers) -> Candidates:
        return _Hits(self, askers)


class _Hits(Candidates):
    def __init__(self, join: ProbeJoin, askers: Askers) -> None:
        super().__init__(askers)
        self._join, self._table = join, join.probes.table
        if askers.roles_dwindle:
            self._table = self._table._replace(entries=join.probes.entries.private_view())
        self._hits = join.workspace.buffer("hits", len(join.sets), np.int32)
        self._hits[:] = 0

    def take(self, enough: int) -> tuple[np.ndarray, np.ndarray]:
        join, askers = self._join, self.askers
        wholes = kernels.Wholes(
            self.position, self.is_due.view(np.uint8), askers.roles, keys_of(join.keys), askers.roles_dwindle
        )
        pairs = join.workspace.buffer("pairs", BATCH + len(join.sets) + 1, np.uint64)
        self.position, count = kernels.gather_parts(
            join.sets.store, wholes, self._table, self._hits, min(enough, BATCH), pairs
        )
        return unpacked(pairs[:count])
