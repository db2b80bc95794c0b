"""The residuals that tie a map to metres. A witness's steady error is a state that has only a scale."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.residuals.generated import factors
from scalix_backend.residuals.losses import Loss
from scalix_backend.residuals.terms import STATE, Linearised, States, columns_of
from scalix_core.arrays import Array
from scalix_core.kernels import kernel


@dataclass(frozen=True)
class Ratios:
    """Each state's scale is `value` times that of another."""

    states: Array
    over: Array
    value: Array
    sigma: Array  # relative
    loss: Loss
    share: Array | float = 1.0  # what each counts for

    def linearise(self, states: States) -> Linearised:
        rows = np.empty((len(self.states), 1, 3))
        _ratios(states.scale[self.states], states.scale[self.over], self.value, rows)
        columns = np.column_stack([self.states, self.over]) * STATE + STATE - 1
        return _weighed(columns, rows, self.sigma, self.loss, self.share)


@dataclass(frozen=True)
class Distances:
    """Two states lie `metres` times the scale of `bias` apart."""

    first: Array
    last: Array
    bias: Array
    metres: Array
    sigma: Array  # relative
    loss: Loss

    def linearise(self, states: States) -> Linearised:
        rows, position = np.empty((len(self.first), 1, 8)), states.world_T_camera[:, :3, 3]
        _distances(position[self.first], position[self.last], states.scale[self.bias], self.metres, rows)
        ends = [columns_of(end, STATE)[:, :3] for end in (self.first, self.last)]
        columns = np.hstack([*ends, columns_of(self.bias, STATE)[:, -1:]])
        return _weighed(columns, rows, self.sigma, self.loss, 1.0)


def _weighed(columns: Array, rows: Array, sigma: Array, loss: Loss, share: Array | float) -> Linearised:
    weight, cost = loss(rows[:, 0, 0] / sigma)
    return Linearised(columns, rows * (np.sqrt(share * weight) / sigma)[:, None, None], share * cost)


@kernel
def _ratios(scale: Array, over: Array, value: Array, rows: Array) -> None:
    for k in range(len(rows)):
        factors.ratio(scale[k], over[k], value[k], rows[k])


@kernel
def _distances(first: Array, last: Array, bias: Array, metres: Array, rows: Array) -> None:
    for k in range(len(rows)):
        factors.distance(first[k], last[k], bias[k], metres[k], rows[k])
