"""The landmarks that some views share, and their observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from scalix_backend.residuals.terms import STATE
from scalix_backend.scene import ids
from scalix_backend.scene.features import View
from scalix_backend.solver import observations
from scalix_backend.solver.schur import Normal
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel, median

INDEPENDENT_DEPTHS = 15  # in an image: a network errs alike across a surface, so further depths add nothing
LOOSE_DEPTH = 2.0  # sigma that holds an inverse depth nothing else determines, in typical inverse depths


@dataclass(frozen=True)
class Bundle:
    """Observations sorted by landmark: those of landmark j are rows `first[j]` to `first[j + 1]`."""

    first: Array
    observation_of: list[Array]  # each feature of each view; −1 if no other view shares it
    state: Array
    landmark: Array
    rays: Array
    whitening: Array
    depth: Array
    depth_sigma: Array
    depth_share: Array  # what each depth counts for
    world_T_anchor: Array  # one for each landmark, as are the next
    start: Array  # (M, 3) points
    stiffness: float  # damps each inverse depth; a prior in its place would pull the scale towards the start

    @classmethod
    def of(cls, views: Sequence[View]) -> "Bundle":
        """Every landmark that two or more of the views share, started from the surest of their estimates."""
        every = np.concatenate([view.features.landmarks for view in views])
        places, first, landmark = _sort(ids.find(every, every))
        ends = accumulate((len(view.features.landmarks) for view in views), initial=0)
        observation_of, count = [places[start:end] for start, end in pairwise(ends)], len(landmark)
        state, rays, whitening = np.empty(count, np.int64), np.empty((count, 2)), np.empty((count, 3))
        depths, start = np.empty((3, count)), np.empty((len(first) - 1, 3))
        anchor, doubt = np.full(len(start), -1), np.empty(len(start))
        for k, (view, place) in enumerate(zip(views, observation_of, strict=True)):
            seen, factors = view.features, (float(view.focal), float(view.depth_gain))
            measured = seen.rays, seen.whitening, seen.depth, seen.depth_sigma
            _gather(k, place, *measured, *factors, state, rays, whitening, depths)
            _offer(k, place, landmark, seen.points, seen.sigma, float(view.scale), anchor, doubt, start)
        typical = median(np.abs(start[:, 2])) if len(start) else 1.0
        return cls(
            first=first,
            observation_of=observation_of,
            state=state,
            landmark=landmark,
            rays=rays,
            whitening=whitening,
            depth=depths[0],
            depth_sigma=depths[1],
            depth_share=depths[2],
            world_T_anchor=np.array([view.world_T_camera for view in views]).take(anchor, axis=0),
            start=start,
            stiffness=(LOOSE_DEPTH * typical + 1e-9) ** -2,
        )

    def linearise(self, world_T_camera: Array, scale: Array, points: Array) -> Normal:
        states = np.zeros((len(scale), STATE, STATE + 1))
        blocks = states, np.empty((len(points), 3, 4)), np.empty((len(self.state), 3, STATE + 1))
        errors = np.empty((len(self.state), 2))
        estimated = world_T_camera, scale, self.world_T_anchor, points, self.stiffness
        measured = self.rays, self.whitening, self.depth, self.depth_sigma, self.depth_share
        cost = observations.linearise(*estimated, self.first, self.state, *measured, *blocks, errors)
        return Normal(self.first, self.state, cost, *blocks, errors)


@brief_kernel
def _sort(earliest: Array) -> tuple[Array, Array, Array]:
    """From each feature's first namesake: its observation, `first`, and each observation's landmark."""
    sizes, places = np.zeros(len(earliest), np.int64), np.empty(len(earliest), np.int64)
    first, landmark = np.zeros(len(earliest) + 1, np.int64), np.empty(len(earliest), np.int64)
    for n in earliest:
        sizes[n] += 1
    count = 0
    for n in range(len(earliest)):
        if earliest[n] != n:  # from its second feature on, a landmark's size is its next free place
            places[n] = sizes[earliest[n]]
            landmark[places[n]] = landmark[places[n] - 1]
            sizes[earliest[n]] += 1
        elif sizes[n] > 1:
            places[n], landmark[first[count]] = first[count], count
            first[count + 1], sizes[n] = first[count] + sizes[n], first[count] + 1
            count += 1
        else:
            places[n] = -1
    return places, first[: count + 1], landmark[: first[count]]


@brief_kernel
def _gather(
    k: int,
    place: Array,
    its_rays: Array,
    its_whitening: Array,
    depth: Array,
    depth_sigma: Array,
    focal: float,
    depth_gain: float,
    state: Array,
    rays: Array,
    whitening: Array,
    depths: Array,
) -> None:
    """One view's measurements."""
    with_depth = 0
    for n in range(len(place)):
        with_depth += (place[n] >= 0) & (depth[n] > 0)
    share = INDEPENDENT_DEPTHS / max(with_depth, 2 * INDEPENDENT_DEPTHS)
    for n in range(len(place)):
        o = place[n]
        if o >= 0:
            state[o], rays[o, 0], rays[o, 1] = k, its_rays[n, 0], its_rays[n, 1]
            depths[0, o], depths[1, o], depths[2, o] = depth[n], depth_gain * depth_sigma[n], share
            for a in range(3):
                whitening[o, a] = focal * its_whitening[n, a]


@brief_kernel
def _offer(
    k: int,
    place: Array,
    landmark: Array,
    points: Array,
    sigma: Array,
    scale: float,
    anchor: Array,
    doubt: Array,
    start: Array,
) -> None:
    """One view becomes the anchor of the landmarks that it is the surest of so far."""
    for n in range(len(place)):
        if place[n] < 0:
            continue
        j = landmark[place[n]]
        if anchor[j] < 0 or sigma[n] / scale < doubt[j]:
            anchor[j], doubt[j] = k, sigma[n] / scale
            start[j, 0], start[j, 1], start[j, 2] = points[n, 0], points[n, 1], points[n, 2] / scale
