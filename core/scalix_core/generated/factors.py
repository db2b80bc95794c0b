"""Written by `make generate` from the symbolic residuals. Do not edit."""

import math

import numba


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp"})
def reprojection(world_T_camera, world_T_anchor, point, ray, out):
    world_T_camera_00 = world_T_camera[0, 0]
    world_T_camera_01 = world_T_camera[0, 1]
    world_T_camera_02 = world_T_camera[0, 2]
    world_T_camera_03 = world_T_camera[0, 3]
    world_T_camera_10 = world_T_camera[1, 0]
    world_T_camera_11 = world_T_camera[1, 1]
    world_T_camera_12 = world_T_camera[1, 2]
    world_T_camera_13 = world_T_camera[1, 3]
    world_T_camera_20 = world_T_camera[2, 0]
    world_T_camera_21 = world_T_camera[2, 1]
    world_T_camera_22 = world_T_camera[2, 2]
    world_T_camera_23 = world_T_camera[2, 3]
    world_T_anchor_00 = world_T_anchor[0, 0]
    world_T_anchor_01 = world_T_anchor[0, 1]
    world_T_anchor_02 = world_T_anchor[0, 2]
    world_T_anchor_03 = world_T_anchor[0, 3]
    world_T_anchor_10 = world_T_anchor[1, 0]
    world_T_anchor_11 = world_T_anchor[1, 1]
    world_T_anchor_12 = world_T_anchor[1, 2]
    world_T_anchor_13 = world_T_anchor[1, 3]
    world_T_anchor_20 = world_T_anchor[2, 0]
    world_T_anchor_21 = world_T_anchor[2, 1]
    world_T_anchor_22 = world_T_anchor[2, 2]
    world_T_anchor_23 = world_T_anchor[2, 3]
    point_0 = point[0]
    point_1 = point[1]
    point_2 = point[2]
    ray_0 = ray[0]
    ray_1 = ray[1]
    _tmp0 = world_T_anchor_03 - world_T_camera_03
    _tmp1 = _tmp0*point_2 + point_0*world_T_anchor_00 + point_1*world_T_anchor_01 + world_T_anchor_02
    _tmp2 = world_T_anchor_23 - world_T_camera_23
    _tmp3 = _tmp2*point_2 + point_0*world_T_anchor_20 + point_1*world_T_anchor_21 + world_T_anchor_22
    _tmp4 = world_T_anchor_13 - world_T_camera_13
    _tmp5 = _tmp4*point_2 + point_0*world_T_anchor_10 + point_1*world_T_anchor_11 + world_T_anchor_12
    _tmp6 = _tmp1*world_T_camera_02 + _tmp3*world_T_camera_22 + _tmp5*world_T_camera_12
    _tmp7 = 1/_tmp6
    _tmp8 = _tmp1*world_T_camera_00 + _tmp3*world_T_camera_20 + _tmp5*world_T_camera_10
    _tmp9 = _tmp6**(-2)
    _tmp10 = point_2*world_T_camera_02
    _tmp11 = _tmp10*_tmp9
    _tmp12 = _tmp7*point_2
    _tmp13 = point_2*world_T_camera_12
    _tmp14 = _tmp13*_tmp9
    _tmp15 = point_2*world_T_camera_22
    _tmp16 = _tmp15*_tmp9
    _tmp17 = _tmp3*world_T_camera_12 - _tmp5*world_T_camera_22
    _tmp18 = _tmp17*_tmp9
    _tmp19 = _tmp1*world_T_camera_22 - _tmp3*world_T_camera_02
    _tmp20 = _tmp19*_tmp9
    _tmp21 = -_tmp1*world_T_camera_12 + _tmp5*world_T_camera_02
    _tmp22 = _tmp21*_tmp9
    _tmp23 = world_T_anchor_00*world_T_camera_02 + world_T_anchor_10*world_T_camera_12 + world_T_anchor_20*world_T_camera_22
    _tmp24 = _tmp23*_tmp9
    _tmp25 = world_T_anchor_01*world_T_camera_02 + world_T_anchor_11*world_T_camera_12 + world_T_anchor_21*world_T_camera_22
    _tmp26 = _tmp25*_tmp9
    _tmp27 = _tmp0*world_T_camera_02 + _tmp2*world_T_camera_22 + _tmp4*world_T_camera_12
    _tmp28 = _tmp27*_tmp9
    _tmp29 = _tmp1*world_T_camera_01 + _tmp3*world_T_camera_21 + _tmp5*world_T_camera_11
    out[0, 0] = -_tmp7*_tmp8 + ray_0
    out[0, 1] = -_tmp11*_tmp8 + _tmp12*world_T_camera_00
    out[0, 2] = _tmp12*world_T_camera_10 - _tmp14*_tmp8
    out[0, 3] = _tmp12*world_T_camera_20 - _tmp16*_tmp8
    out[0, 4] = _tmp18*_tmp8 - _tmp7*(_tmp3*world_T_camera_10 - _tmp5*world_T_camera_20)
    out[0, 5] = _tmp20*_tmp8 - _tmp7*(_tmp1*world_T_camera_20 - _tmp3*world_T_camera_00)
    out[0, 6] = _tmp22*_tmp8 - _tmp7*(-_tmp1*world_T_camera_10 + _tmp5*world_T_camera_00)
    out[0, 7] = _tmp24*_tmp8 - _tmp7*(world_T_anchor_00*world_T_camera_00 + world_T_anchor_10*world_T_camera_10 + world_T_anchor_20*world_T_camera_20)
    out[0, 8] = _tmp26*_tmp8 - _tmp7*(world_T_anchor_01*world_T_camera_00 + world_T_anchor_11*world_T_camera_10 + world_T_anchor_21*world_T_camera_20)
    out[0, 9] = _tmp28*_tmp8 - _tmp7*(_tmp0*world_T_camera_00 + _tmp2*world_T_camera_20 + _tmp4*world_T_camera_10)
    out[1, 0] = -_tmp29*_tmp7 + ray_1
    out[1, 1] = -_tmp11*_tmp29 + _tmp12*world_T_camera_01
    out[1, 2] = _tmp12*world_T_camera_11 - _tmp14*_tmp29
    out[1, 3] = _tmp12*world_T_camera_21 - _tmp16*_tmp29
    out[1, 4] = _tmp18*_tmp29 - _tmp7*(_tmp3*world_T_camera_11 - _tmp5*world_T_camera_21)
    out[1, 5] = _tmp20*_tmp29 - _tmp7*(_tmp1*world_T_camera_21 - _tmp3*world_T_camera_01)
    out[1, 6] = _tmp22*_tmp29 - _tmp7*(-_tmp1*world_T_camera_11 + _tmp5*world_T_camera_01)
    out[1, 7] = _tmp24*_tmp29 - _tmp7*(world_T_anchor_00*world_T_camera_01 + world_T_anchor_10*world_T_camera_11 + world_T_anchor_20*world_T_camera_21)
    out[1, 8] = _tmp26*_tmp29 - _tmp7*(world_T_anchor_01*world_T_camera_01 + world_T_anchor_11*world_T_camera_11 + world_T_anchor_21*world_T_camera_21)
    out[1, 9] = _tmp28*_tmp29 - _tmp7*(_tmp0*world_T_camera_01 + _tmp2*world_T_camera_21 + _tmp4*world_T_camera_11)
    out[2, 0] = _tmp6
    out[2, 1] = -_tmp10
    out[2, 2] = -_tmp13
    out[2, 3] = -_tmp15
    out[2, 4] = _tmp17
    out[2, 5] = _tmp19
    out[2, 6] = _tmp21
    out[2, 7] = _tmp23
    out[2, 8] = _tmp25
    out[2, 9] = _tmp27
