"""One robot's latest keyframes, optimised together with their landmarks.

The window has a frame and a unit of its own, which loops and merges never move. So it shares nothing with
other robots or with the graph's optimiser, and needs no lock.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from scalix_backend.residuals.terms import STATE, Edges, Motions, ScalePriors, States
from scalix_backend.scene.features import View
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.optimiser import Estimate, Problem, levenberg_marquardt
from scalix_backend.solver.write_back import write_back
from scalix_backend.window import marginalization
from scalix_backend.window.lens import Lens, Sensed
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.kernels import robust_sigma
from scalix_core.landmarks import well_placed

ITERATIONS = 5
TOLERANCE = 2e-2  # share of the cost; a step that gains less is the last
ACCELERATION = 2.0  # scene depths / s^1.5: weak, so it only matters where landmarks say nothing
HELD = 2  # oldest keyframes that stay put; with one, the window could stretch about it unnoticed by any edge
MOST_REVIVED = 3
FEWEST_FOR_UNIT = 20  # landmarks
GAIN_LIMITS = (0.7, 5.0)  # of the factor on the network's pixel sigmas
GAIN_RATE = 0.2  # share of the way to the measured factor, for each keyframe
FEWEST_FOR_GAIN = 30  # triangulated landmarks with depth


@dataclass(eq=False)
class Member(View):
    index: int | None = None  # in its session; None for a keyframe revived from the map
    node: int | None = None  # None if it adds nothing to the map
    timestamp: float = 0.0
    scale_variance: float | None = None
    shared_variance: float | None = None
    tracked: Array = field(default_factory=lambda: np.empty(0, np.int64))  # the tracker's id for each feature
    sensed: Sensed | None = None  # before the lens correction; None once revived

    def keep(self, which: Array) -> None:
        self.features, self.tracked = rows.take(self.features, which), self.tracked[which]
        self.sensed = self.sensed and rows.take(self.sensed, which)


@dataclass(frozen=True)
class Boundary:
    """An edge from a keyframe that has left, now fixed, to one that is still here."""

    world_T_camera: Array
    scale: float
    member: Member
    edge: Edges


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
            self._match_unit(self.own[-1], member)
        self.members.append(member)

    def forget(self, tracked: Array) -> None:
        """Drop the landmarks, by the tracker's ids, that turned out to move."""
        for member in self.own:
            if (kept := ~np.isin(member.tracked, tracked)).any():
                member.keep(kept)

    def as_sensed(self, member: Member, which: Array) -> Array:
        """A member's landmarks where the tracker, which has only the calibration, would see them."""
        points = member.features.points[which]
        if member.sensed:
            points[:, :2] += self.lens.error(points[:, :2], member.sensed.flow[which])
        return points

    def known_as(self, tracked: Array) -> Array:
        """The site's ids for the tracker's, which differ where landmarks were merged."""
        ids = tracked.copy()
        for member in self.own:
            renamed = np.flatnonzero(member.features.landmarks != member.tracked)
            mine, theirs = rows.common(member.tracked[renamed], tracked)
            ids[theirs] = member.features.landmarks[renamed[mine]]
        return ids

    def merge_landmarks(self, duplicates: Array, originals: Array) -> None:
        pending = duplicates != originals
        duplicates, originals = duplicates[pending], originals[pending]
        for member in self.members:
            ids = member.features.landmarks
            mine, theirs = rows.common(ids, duplicates)
            free = ~(originals[theirs, None] == ids).any(axis=1)  # for so few, far faster than `isin`
            ids[mine[free]] = originals[theirs[free]]

    def optimise(self, metres_per_unit: float) -> tuple[Array, Array]:
        """Returns the tracker's ids of the newest keyframe's refined landmarks, and of its outliers."""
        newest = self.own[-1]
        bundle = Bundle.of(self.members)
        estimate = levenberg_marquardt(self._problem(bundle, metres_per_unit), ITERATIONS, TOLERANCE)
        assert estimate.normal is not None
        wrong = write_back(self.members, estimate)
        seen = np.zeros((len(bundle.start), len(self.members)), np.float32)
        seen[bundle.landmark[~wrong], bundle.state[~wrong]] = 1
        self.shared = (seen.T @ seen).astype(int)
        if self._config.check_variances:
            self._check_depth_variance(bundle, estimate.normal.errors[:, 1])
        if self._config.refine_lens and newest.sensed and self.lens.is_due(newest.index or 0):
            self._refine_lens(estimate, bundle, wrong)
        mine = bundle.state == self.members.index(newest)
        refined = newest.tracked[bundle.row[mine & ~wrong]]
        outliers = newest.tracked[bundle.row[mine & wrong]]
        for k in np.unique(bundle.state[wrong]):
            self.members[k].keep(
                np.delete(np.arange(len(self.members[k].tracked)), bundle.row[wrong & (bundle.state == k)])
            )
        return refined, outliers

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

    def _problem(self, bundle: Bundle, metres_per_unit: float) -> Estimate:
        members, boundaries, own = self.members, self._boundaries, self.own
        everyone: list[Member | Boundary] = [*members, *boundaries]
        chain = np.array([members.index(member) for member in own])
        free = np.zeros((len(everyone), STATE), bool)
        free[: len(members), :6] = True
        free[chain[0], :6] = False
        free[: len(members), 6] = [self._config.optimise_scale and m.features.depth.any() for m in members]
        if boundaries:
            free[chain[:HELD]] = False
        edges = rows.join([Edges.none(), *(boundary.edge for boundary in boundaries)])
        edges = replace(
            edges,
            reference=np.arange(len(members), len(everyone)),
            other=np.array([members.index(boundary.member) for boundary in boundaries], np.int64),
        )
        with_depth = [k for k in chain if members[k].scale_variance is not None]
        sigma = np.sqrt(np.array([members[k].scale_variance for k in with_depth], float))
        scene_depth = own[-1].features.scene_depth * own[-1].scale
        problem = Problem(
            free,
            edges,
            ScalePriors(np.array(with_depth, np.int64), sigma, metres_per_unit),
            self._config.scaling_edges,
            bundle,
            Motions(chain, np.array([member.timestamp for member in own]), ACCELERATION * scene_depth),
        )
        velocity = np.zeros((len(everyone), 3))
        velocity[: len(members)] = [member.velocity for member in members]
        poses, scales = np.array([x.world_T_camera for x in everyone]), np.array([x.scale for x in everyone])
        return problem.at(States(poses, scales, velocity))

    def _match_unit(self, previous: Member, member: Member) -> None:
        """A tracker's unit drifts while answers are on their way to it, and far during an outage."""
        old, new = rows.common(previous.features.landmarks, member.features.landmarks)
        step = geometry.inverse(previous.world_T_camera) @ member.world_T_camera
        sent = rows.take(member.features.as_landmarks(), new)
        seen = (
            sent.seen_from(geometry.stretched(geometry.inverse(step), 1 / member.scale))[0][:, 2]
            / member.scale
        )
        both = previous.features.placed[old] & member.features.placed[new]
        if both.sum() < FEWEST_FOR_UNIT:
            return
        ratio = float(np.median(seen[both] * previous.scale / previous.features.points[old[both], 2]))
        member.world_T_camera = geometry.orthonormalised(
            previous.world_T_camera @ geometry.stretched(step, ratio)
        )
        if self._config.optimise_scale and member.scale_variance is not None:
            member.scale *= ratio
        else:
            member.features.points[:, 2] /= ratio
            member.features.sigma[:] /= ratio

    def _refine_lens(self, estimate: Estimate, bundle: Bundle, wrong: Array) -> None:
        flows = [
            member.sensed.flow if member.sensed else np.zeros((len(member.tracked), 2))
            for member in self.members
        ]
        starts = np.cumsum([0, *map(len, flows)])
        own = np.array([member.sensed is not None for member in self.members])
        self.lens.learn(
            estimate, np.concatenate(flows)[starts[bundle.state] + bundle.row], own[bundle.state] & ~wrong
        )
        for member in self.own:
            if member.sensed:
                member.features.rays[:] = self.lens.corrected(member.sensed)

    def _check_depth_variance(self, bundle: Bundle, errors: Array) -> None:
        """Judge the network on the middle keyframe, where rays and not the network place the landmarks."""
        member = self.own[len(self.own) // 2]
        mine = (bundle.state == self.members.index(member)) & (bundle.depth > 0)
        features = rows.take(member.features, bundle.row[mine])
        claimed = bundle.depth_sigma[mine] / bundle.depth[mine]
        judged = well_placed(features.points[:, 2], features.sigma / claimed, 0.5)
        if judged.sum() >= FEWEST_FOR_GAIN:
            wanted = np.clip(member.depth_gain * robust_sigma(errors[mine][judged]), *GAIN_LIMITS)
            self.depth_gain += GAIN_RATE * float(wanted - self.depth_gain)
            for each in self.own:
                each.depth_gain = self.depth_gain
