import numpy as np
import pytest

from benchmarks.scored.in_process import track
from scalix.evaluation import align
from scalix.writers.trajectories import write_tum
from tests.accuracy.runs import first_half, poses_of, second_half, summary_of, true_poses

pytestmark = pytest.mark.slow

KITTI_REVISIT = (155.0, 166.0)  # seconds; frames 1567 to 1638 retrace the road, and it is in sight before
SAME_STREET = 30.0  # metres between two cameras that can see the same house fronts
BLACKOUT = (15.0, 17.0)  # seconds
RECOVERY = 0.5  # seconds
OVERLAP_METRES, OVERLAP_DEGREES = 0.5, 20.0  # between two views of the same part of the kitchen


def test_the_drive_closes_its_loop_and_no_false_one(runs, tmp_path):
    sequence = runs.sequence("kitti_00_loop")
    session = track(sequence).session
    write_tum(tmp_path / "trajectory.txt", session.trajectory)
    score = runs.score(sequence.name, tmp_path / "trajectory.txt")
    newer, older = (true_poses(sequence.truth(), times)[:, :3, 3] for times in session.loops.T)
    apart = np.linalg.norm(newer - older, axis=1)
    print(f"loops at {session.loops.tolist()} s, truly {apart} m apart")

    assert any(KITTI_REVISIT[0] <= closed <= KITTI_REVISIT[1] for closed in session.loops[:, 0])
    assert (apart <= SAME_STREET).all()
    assert score["tracked"] >= 0.99
    assert score["sim3"] <= 4.0 and score["se3"] <= 8.0


def test_revisits_keep_the_kitchen_within_eight_centimetres(runs):
    assert runs.score("kitchen", runs.out("kitchen") / "trajectory.txt")["se3"] <= 0.08


def test_the_office_walk_stays_in_one_map(runs):
    assert runs.score("office_walk", runs.out("office_walk") / "trajectory.txt")["tracked"] >= 0.90


def test_the_office_walk_does_not_start_in_mirror_image(runs):
    office, start = runs.sequence("office_walk"), 5
    assert office.score(track(office, start=start).session.trajectory, start)["sim3"] <= 0.3


def test_tracking_resumes_in_the_same_map_after_a_blackout(runs):
    def is_dark(time):
        return (BLACKOUT[0] <= time) & (time < BLACKOUT[1])

    kitchen = runs.sequence("kitchen")
    result = track(kitchen, image_of=lambda frame: frame.image * np.uint8(not is_dark(frame.timestamp)))
    trajectory, times = result.session.trajectory, result.session.trajectory.timestamps
    score = kitchen.score(trajectory)
    print(f"{score}, resumed at {times[times >= BLACKOUT[1]][:1]} s, {len(trajectory.other_maps)} other maps")

    assert not is_dark(times).any()
    assert not trajectory.other_maps
    assert times[0] == 0 and times[times >= BLACKOUT[1]][0] <= BLACKOUT[1] + RECOVERY
    assert score["tracked"] >= 0.92 and score["se3"] <= 0.10


def test_the_second_half_of_the_kitchen_localises_in_a_map_of_the_first(runs):
    mapping = runs.out("kitchen", *first_half("kitchen"))
    stored = (mapping / "map.scalix").read_bytes()
    visit = runs.out("kitchen", *second_half("kitchen"), "--map", mapping / "map.scalix", "--localize")
    truth, mapped, found = runs.sequence("kitchen").truth(), poses_of(mapping), poses_of(visit)

    known = true_poses(truth, mapped.timestamps)

    def overlaps(poses):
        near = np.linalg.norm(poses[:, None, :3, 3] - known[:, :3, 3], axis=2) < OVERLAP_METRES
        aligned = poses[:, :3, 2] @ known[:, :3, 2].T > np.cos(np.radians(OVERLAP_DEGREES))
        return (near & aligned).any(1)

    # Only the first half is aligned to the truth: the second must be right in the stored map's own frame.
    true, placed = true_poses(truth, found.timestamps), align(truth, mapped) @ found.world_T_camera
    errors = np.linalg.norm((placed - true)[overlaps(true), :3, 3], axis=1)
    overlapping = overlaps(truth.world_T_camera[-summary_of(visit)["frames"]["input"] :]).sum()
    rms = np.sqrt(np.mean(errors**2))
    print(f"{len(found)} poses, {len(errors)} of {overlapping} overlapping views, {rms:.3f} m RMS")

    assert (mapping / "map.scalix").read_bytes() == stored
    assert len(errors) >= 0.9 * overlapping > 0
    assert rms <= 0.10
