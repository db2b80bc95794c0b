"""One robot's latest keyframes, optimised together with their landmarks.

The window has a frame and a unit of its own, which loops and merges never move. So it shares nothing with
other robots or with the graph's optimiser, and needs no lock.
"""

import numpy as np

from scalix_backend.residuals.terms import Edges
from scalix_backend.scene import ids
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.optimiser import levenberg_marquardt
from scalix_backend.solver.write_back import write_back
from scalix_backend.window import marginalization, problem, variances
from scalix_backend.window.lens import Lens, sense_first
from scalix_backend.window.member import Member
from scalix_backend.window.problem import Boundary
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.kernels import brief_kernel
from scalix_core.messages import Keyframe

ITERATIONS = 5
TOLERANCE = 2e-2  # share of the cost; a step that gains less is the last
MOST_REVIVED = 3


class Window:
    def __init__(self, config: BackendConfig, lens: Lens | None = None) -> None:
        self._config, self.lens = config, lens or Lens()
        self.members: list[Member] = []
        self._boundaries: list[Boundary] = []
        self.shared = np.zeros((0, 0), int)
        """Landmarks that each two members share."""
        self.depth_gain = 1.0

    @property
    def own(self) -> list[Member]:
        return [member for member in self.members if member.index is not None]

    @property
    def revived(self) -> list[Member]:
        return [member for member in self.members if member.index is None]

    def sharing(self, first: Member, second: Member) -> int:
        return int(self.shared[self.members.index(first), self.members.index(second)])

    def add(self, member: Member) -> None:
        if member.sensed:
            member.features.points[:, :2] = member.features.rays[:] = self.lens.corrected(member.sensed)
        if self.own:
            member.match_unit(self.own[-1], self._config.optimise_scale)
        self.members.append(member)

    def set_in_motion(self, following: Keyframe) -> None:
        """Undo the rolling shutter in a first keyframe, whose flow shows only in the one that follows."""
        if len(self.own) == 1 and (first := self.own[0]).sensed:
            inverse_depth = first.features.points[:, 2] / first.scale
            first.sensed = sense_first(first.sensed.rays, inverse_depth, first.timestamp, following)
            first.features.points[:, :2] = first.features.rays[:] = self.lens.corrected(first.sensed)

    def forget(self, tracked: Array) -> None:
        """Drop the landmarks, by the tracker's ids, that turned out to move."""
        for member in self.own:
            if (kept := ids.find(member.tracked, tracked) < 0).any() and not kept.all():
                member.keep(kept)

    def as_sensed(self, member: Member, which: Array) -> Array:
        """A member's landmarks where the tracker, which has only the calibration, would see them."""
        points = member.features.points[which]
        if member.sensed:
            points[:, :2] += self.lens.error(points[:, :2], member.sensed.flow[which])
        return points

    def known_as(self, tracked: Array) -> Array:
        """The site's ids for the tracker's, which differ where landmarks were merged."""
        known = tracked.copy()
        for member in self.own:
            if len(renamed := (member.features.landmarks != member.tracked).nonzero()[0]):
                mine, theirs = ids.common(member.tracked[renamed], tracked)
                known[theirs] = member.features.landmarks[renamed[mine]]
        return known

    def merge_landmarks(self, duplicates: Array, originals: Array) -> None:
        pending = duplicates != originals
        duplicates, originals = duplicates[pending], originals[pending]
        for member in self.members if len(duplicates) else ():
            mine, theirs = ids.common(landmarks := member.features.landmarks, duplicates)
            if len(mine):
                free = ids.find(originals[theirs], landmarks) < 0
                landmarks[mine[free]] = originals[theirs[free]]

    def optimise(self, metres_per_unit: float) -> tuple[Array, Array]:
        """Returns the tracker's ids of the newest keyframe's refined landmarks, and of its outliers."""
        own, start = self.own, problem.start(self.members, self._boundaries, metres_per_unit, self._config)
        estimate, bundle = levenberg_marquardt(start, ITERATIONS, TOLERANCE), start.problem.bundle
        assert bundle and estimate.normal is not None
        wrong = write_back(self.members, estimate)
        self.shared = np.zeros((len(self.members),) * 2, np.int64)
        _count_shared(bundle.first, bundle.state, wrong, self.shared)
        observed = dict(zip(self.members, bundle.observation_of, strict=True))
        if (
            self._config.check_variances
        ):  # on the middle keyframe, where rays and not the network place things
            middle, errors = own[len(own) // 2], estimate.normal.errors[:, 1]
            if gain := variances.next_gain(self.depth_gain, middle, observed[middle], bundle, errors):
                self.depth_gain = gain
                for member in own:
                    member.depth_gain = gain
        if self._config.refine_lens and own[-1].sensed and self.lens.is_due(own[-1].index or 0):
            self.lens.learn(estimate, *self._flow(bundle, wrong))
            for member in own:
                if member.sensed:
                    member.features.rays[:] = self.lens.corrected(member.sensed)
        right, mine, tracked = np.append(~wrong, True), observed[own[-1]], own[-1].tracked
        for member, observation in observed.items():
            if not (kept := right[observation]).all():
                member.keep(kept)
        return tracked[right[mine] & (mine >= 0)], tracked[~right[mine]]

    def leaving(self) -> Member | None:
        """Who has to go, if anyone: whoever shares least with the newest keyframe."""
        own, revived = self.own, self.revived

        def overlap(member: Member) -> int:
            return self.sharing(member, own[-1])

        if revived and (
            len(revived) > MOST_REVIVED or min(map(overlap, revived)) < marginalization.FEWEST_SHARED
        ):
            return min(revived, key=overlap)
        return min(own[:-2], key=overlap) if len(own) > self._config.window else None

    def marginalize(self, leaving: Member) -> list[tuple[Member, Member, Edges]]:
        """Replace a member by edges to its neighbours. Returns each with its reference and its other end."""
        made = []
        for k in marginalization.tree_neighbours(self.shared, self.members.index(leaving)):
            other = self.members[k]
            if leaving.index is not None and other.index is not None:
                edge = marginalization.make_edge(leaving, other, (0, 0))
                self._boundaries.append(Boundary(leaving.world_T_camera, leaving.scale, other, edge))
                made.append((leaving, other, edge))
            elif (
                leaving.node is not None
                and other.node is not None
                and (leaving.index, other.index) != (None, None)
            ):
                old, new = (leaving, other) if leaving.index is None else (other, leaving)
                made.append((old, new, marginalization.make_edge(old, new, (0, 0))))
        self.drop(leaving)
        return made

    def drop(self, member: Member) -> None:
        k = self.members.index(member)
        self.members.pop(k)
        self.shared = np.delete(np.delete(self.shared, k, 0), k, 1) if k < len(self.shared) else self.shared
        self._boundaries = [boundary for boundary in self._boundaries if boundary.member is not member]
        del self._boundaries[: -self._config.window]

    def _flow(self, bundle: Bundle, wrong: Array) -> tuple[Array, Array]:
        """That of each observation, and whether the lens may learn from it."""
        flow = np.zeros((len(wrong) + 1, 2))  # the last row takes the features that have none
        for member, observation in zip(self.members, bundle.observation_of, strict=True):
            if member.sensed:
                flow[observation] = member.sensed.flow
        return flow, np.array([member.sensed is not None for member in self.members])[bundle.state] & ~wrong


@brief_kernel
def _count_shared(first: Array, state: Array, wrong: Array, shared: Array) -> None:
    for j in range(len(first) - 1):
        for o in range(first[j], first[j + 1]):
            for p in range(first[j], first[j + 1]):
                shared[state[o], state[p]] += not (wrong[o] | wrong[p])
