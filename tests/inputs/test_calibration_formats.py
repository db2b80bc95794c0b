import math
from dataclasses import replace

import numpy as np
import pycolmap
import pytest

from scalix_api.errors import InputError
from scalix_core.calibration.formats.colmap import MODELS
from scalix_core.camera import Camera, load_camera
from tests.inputs import calibrations as made
from tests.inputs.calibrations import FISHEYE, PINHOLE, RADTAN, SAMPLES
from tests.inputs.test_calibration import SPELLINGS


@pytest.fixture
def load(tmp_path):
    def loaded(sample, name=None, size=(640, 480), *orientation):
        (tmp_path / "nameless").write_bytes(made.content(sample))
        return load_camera(tmp_path / "nameless", name, size, *orientation)

    return loaded


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_in_any_spelling(load, name):
    sample, camera = SAMPLES[name]
    assert load(sample)[0] == camera
    for spelling, respelt in SPELLINGS.items() if isinstance(sample, str) else ():
        if not (spelling == "code page" and sample.startswith("<")):  # which appends a comment
            assert load(respelt(sample))[0] == camera, spelling


@pytest.mark.parametrize(
    ("sample", "lens"),
    [
        (f"Camera:\n{made.lines(made.stella(PINHOLE, 'equirectangular', {}))}", "equirectangular"),
        (f"Camera:\n{made.lines(made.stella(PINHOLE, 'radial_division', {}))}", "radial_division"),
        (made.vins("MEI", mirror={"xi": 1.8}, projection={"gamma1": 800}), "mei"),
        (made.vins("scaramuzza", poly={"p0": -200}), "scaramuzza"),
        (made.basalt(("ds", {"xi": -0.2})), "ds"),
        (made.basalt(("eucm", {"alpha": 0.6})), "eucm"),
        (made.transforms(made.nerfstudio(PINHOLE, camera_model="FISHEYE624")), "fisheye624"),
        (made.transforms(made.nerfstudio(PINHOLE, k4=0.1)), "opencv with k4"),
        (made.cameras_bin((1, 10, [1] * 12)), "THIN_PRISM_FISHEYE"),
        (made.echo(RADTAN, "Ftheta"), "ftheta"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_lens_that_we_lack_is_named(load, sample, lens):
    with pytest.raises(InputError, match=f"lens model '{lens}' is not supported"):
        load(sample)


@pytest.mark.parametrize("model", [model for model in MODELS if model.lens], ids=lambda model: model.name)
def test_what_colmap_writes_projects_as_in_colmap(tmp_path, model):
    scene = pycolmap.Reconstruction()
    scene.add_camera(pycolmap.Camera.create_from_model_name(1, "THIN_PRISM_FISHEYE", 100, 64, 48))
    theirs = pycolmap.Camera.create_from_model_name(2, model.name.upper(), 500, 640, 480)
    theirs.params = theirs.params + np.linspace(0.02, 0.01, len(theirs.params))
    scene.add_camera(theirs)
    scene.write_binary(tmp_path)
    scene.write_text(tmp_path)
    pixels = theirs.img_from_cam(np.array([[0.4, -0.3, 1]]))
    for file in ("cameras.bin", "cameras.txt"):
        assert Camera.load(tmp_path / file, "2").project(np.array([[0.4, -0.3]])) == pytest.approx(
            pixels - 0.5
        )


@pytest.mark.parametrize(
    ("focal", "k", "model"),
    [
        (220, (-0.003, 0.041, -0.038, 0.006), "equidistant"),  # as a RealSense T265
        (400, (-0.28, 0.074, 0.0002, 0.00002), "radtan"),  # as EuRoC
        (380, (-0.055, 0.068, -0.0007, 0.0007), "radtan"),  # as a RealSense D455
        (1170, (-1.04, 1.59, -0.02, 0.029), "radtan"),  # a long lens, carelessly calibrated
        (210, (0.0035, 0.0007, -0.002, 0.0002), None),  # as TUM-VI, which a perfect wide lens would give too
        (320, (-0.031, -0.003, -0.003, -0.0006), None),
        (900, (0.3, 0.5, -1.2, 2.0), None),  # cv2.fisheye on an ordinary lens
    ],
)
def test_four_coefficients_without_a_name_are_never_read_in_silence(load, focal, k, model):
    camera = replace(PINHOLE, fx=focal, fy=focal)
    if model:
        found, (note,) = load(made.storage(camera, k))
        assert (found.model, found.distortion[:4]) == (model, k) and f"to be {model}" in note
    else:
        with pytest.raises(InputError, match=r"add distortion_model.*'equidistant'.*'radtan'"):
            load(made.storage(camera, k))
    said = {
        "distortion_model: radtan": "radtan",
        "fisheye_model: 0": "radtan",
        "fisheye_model: 1": "equidistant",
    }
    for line, wanted in said.items():
        found, notes = load(made.storage(camera, k, f"{line}\n"))
        assert (found.model, notes) == (wanted, [])
    assert load(made.npz(K=camera.matrix, D=k, distortion_model="equidistant"))[0].model == "equidistant"


def test_the_other_cameras_of_a_file(load):
    assert load(SAMPLES["stella stereo"][0], "camera")[0] == PINHOLE
    assert load(SAMPLES["nerfstudio by frame"][0], "1")[0].fx == 300
    assert load(made.npz(mtxL=PINHOLE.matrix, mtxR=RADTAN.matrix, distR=RADTAN.distortion), "R")[0] == RADTAN
    many = made.transforms({}, *(made.nerfstudio(replace(PINHOLE, fx=500 + n)) for n in range(300)))
    assert "8, 9 and 290 more" in load(many)[1][0]


def test_vins_fusions_settings_lead_to_the_cameras_files(load, tmp_path):
    (tmp_path / "Right.yaml").write_text(SAMPLES["vins fisheye"][0])
    settings = '%YAML:1.0\ncam0_calib: "left.yaml"\ncam1_calib: "Right.yaml"\nimage_width: 640\n'
    assert load(settings, "cam1")[0] == FISHEYE
    with pytest.raises(InputError, match=r"'left.yaml', which is not beside it"):
        load(settings)


def test_a_field_of_view_in_place_of_a_focal_length(load):
    camera = load(made.transforms({"camera_angle_x": math.pi / 2, "w": 640, "h": 480}))[0]
    assert (camera.fx, camera.fy, camera.cx) == pytest.approx((320, 320, 319.5))


def test_an_echoed_message_may_have_a_region_or_only_a_projection(load):
    cut = load(made.echo(PINHOLE, x_offset=100, y_offset=50, width=400, height=300), size=None)[0]
    assert cut == Camera(400, 300, 500, 501, 222, 188)
    assert load(made.echo(RADTAN, arrays={"k": [0] * 9}))[0] == replace(PINHOLE, fx=450, fy=501 * 0.9)
    with pytest.raises(InputError, match="never calibrated"):
        load(made.echo(RADTAN, arrays={"k": [0] * 9, "p": [0] * 12}))


def test_a_calibration_of_the_stored_images_is_transposed_with_them(load):
    camera = load(SAMPLES["vins"][0], None, (480, 640), 3, True)[0]
    rays = np.array([[0.4, -0.3], [-0.2, 0.1]])
    assert camera.project(rays[:, ::-1]) == pytest.approx(RADTAN.project(rays)[:, ::-1])
