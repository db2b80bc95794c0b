"""The network's bias as states of the graph: one for each stretch of a run, drifting from one to the next."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.residuals.lengths import Ratios
from scalix_backend.scale import network
from scalix_backend.scale.consensus import BIAS_LOSS
from scalix_backend.scene.tables import Nodes
from scalix_core.arrays import Array

LENGTH = 12  # keyframes with depth
DRIFT = 0.3  # of the network's shared sigma, from one stretch to the next


@dataclass(frozen=True)
class Stretches:
    judged: Array  # nodes with depth, in the order of their ids
    of_judged: Array  # the stretch of each
    session: Array  # and for each stretch:
    group: Array
    shared_sigma: Array
    mean_scale: Array

    @classmethod
    def of(cls, nodes: Nodes, judged: Array, group: Array) -> "Stretches":
        members = []
        for session in np.unique(nodes.session[judged]):
            own = judged[nodes.session[judged] == session]
            for part in np.split(own, np.flatnonzero(np.diff(nodes.map_id[own])) + 1):
                members += np.array_split(part, max(len(part) // LENGTH, 1))
        stretch = np.zeros(len(nodes.scale), np.int64)
        for k, ids in enumerate(members):
            stretch[ids] = k
        first = np.array([ids[0] for ids in members], np.int64)
        return cls(
            judged=judged,
            of_judged=stretch[judged],
            session=nodes.session[first],
            group=group[first],
            shared_sigma=np.array([network.shared_sigma(nodes, ids) for ids in members]),
            mean_scale=np.exp([-network.opinion(nodes, ids).log_factor for ids in members]),
        )

    def __len__(self) -> int:
        return len(self.session)

    def share_of_each(self, correlation: float) -> Array:
        """What a node's scale prior counts for, when neighbours repeat its error. A lone one counts whole."""
        count = np.bincount(self.session[self.of_judged])[self.session[self.of_judged]]
        return (count + correlation - 1) / (count * correlation)

    def priors(self, biases: Array, metre: int) -> list[Ratios]:
        """All stretches of a place err alike, so together they count as one voice for the network."""
        later = np.flatnonzero(np.diff(self.session) == 0) + 1
        return [
            Ratios(
                states=biases,
                over=np.full(len(self), metre),
                value=np.ones(len(self)),
                sigma=self.shared_sigma,
                loss=BIAS_LOSS,
                share=1 / np.bincount(self.group)[self.group],
            ),
            Ratios(
                states=biases[later],
                over=biases[later - 1],
                value=np.ones(len(later)),
                sigma=DRIFT * np.maximum(self.shared_sigma[later], self.shared_sigma[later - 1]),
                loss=BIAS_LOSS,
            ),
        ]

    def write_bias(self, nodes: Nodes, bias: Array, referenced: Array) -> None:
        """A node without depth takes the bias of its run's nodes around it."""
        for session in np.unique(self.session):
            known = self.session[self.of_judged] == session
            own = np.flatnonzero(referenced & (nodes.session == session))
            nodes.bias[own] = np.interp(own, self.judged[known], bias[self.of_judged[known]])
