import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from scalix_core import geometry

vectors = st.tuples(*[st.floats(-1.7, 1.7)] * 3).map(np.array)  # as rotations, under half a turn
poses = st.builds(lambda turn, shift: geometry.pose(geometry.exp_rotation(turn), shift), vectors, vectors)


def close(expected, tolerance=1e-9):
    return pytest.approx(expected, abs=tolerance)


@given(vectors)
def test_exp_and_log_agree_with_scipy(vector):
    rotation = Rotation.from_rotvec(vector).as_matrix()
    assert geometry.exp_rotation(vector) == close(rotation)
    assert geometry.log_rotation(rotation) == close(vector)
    assert geometry.rotation_angle(rotation) == close(np.linalg.norm(vector), 1e-7)


@given(poses, vectors, vectors)
def test_helpers_agree_with_plain_algebra(a_T_b, point, other):
    assert geometry.inverse(a_T_b) == close(np.linalg.inv(a_T_b))
    assert geometry.transform(a_T_b, point[None])[0] == close((a_T_b @ [*point, 1])[:3])
    assert geometry.skew(point) @ other == close(np.cross(point, other))


@given(poses, st.floats(0.01, 100))
def test_a_similarity_splits_into_what_made_it(a_T_b, scale):
    a_S_b = geometry.similarity(a_T_b, scale)
    rigid, found = geometry.split_similarity(a_S_b)
    assert a_S_b == close(a_T_b @ np.diag([scale, scale, scale, 1]))
    assert rigid == close(a_T_b) and found == pytest.approx(scale)
    assert geometry.stretched(a_T_b, scale) == close(geometry.pose(a_T_b[:3, :3], scale * a_T_b[:3, 3]))


@given(poses)
def test_half_of_a_pose_turns_and_moves_half_as_far(a_T_b):
    half = geometry.part_of(a_T_b, 0.5)
    assert half[:3, :3] @ half[:3, :3] == close(a_T_b[:3, :3])
    assert 2 * half[:3, 3] == close(a_T_b[:3, 3])


@given(poses)
def test_orthonormalising_squares_the_error(a_T_b):
    a_T_b[:3, :3] += 1e-5 * np.arange(9).reshape(3, 3)
    rotation = geometry.orthonormalised(a_T_b)[:3, :3]
    assert rotation @ rotation.T == close(np.eye(3), 1e-7)


@given(poses, poses)
def test_a_stack_is_treated_as_each_of_its_poses(first, second):
    stack, factors = np.array([first, second]), np.array([0.5, 2.0])
    for function in (geometry.inverse, geometry.orthonormalised):
        assert function(stack)[1] == close(function(second))
    for function in (geometry.part_of, geometry.stretched, geometry.similarity):
        assert function(stack, factors)[1] == close(function(second, 2.0))
