import cv2
import numpy as np
import pytest

from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_depth.images import read_depth
from scalix_depth.training.data.datasets import list_frames, with_gains
from scalix_depth.training.data.frames import Sample, with_sky
from scalix_depth.training.data.views import random_view, turned

HEADER = "image,depth,depth_units_per_metre,fx,fy,cx,cy"


def write_pair(folder, image, depth, value, size=(48, 64)):
    for name, content in (
        (image, np.zeros((*size, 3), np.uint8)),
        (depth, np.full((24, 32), value, np.uint16)),
    ):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        cv2.imwrite(str(folder / name), content)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"sep=,\n\n{HEADER}\na.jpg,a.png,256,50.5,51,32,24\n", "utf-8"),
        (f"{HEADER.replace(',', ';').upper()}\r\na.jpg;a.png;256;50,5;51;32;24\r\n;;;;;;\r\n", "utf-16"),
    ],
)
def test_a_csv_index(tmp_path, text, encoding):
    write_pair(tmp_path, "a.jpg", "a.png", 512)
    (tmp_path / "index.csv").write_text(text, encoding)
    (frame,) = list_frames(tmp_path)
    assert frame.load().camera == Camera(64, 48, 50.5, 51, 32, 24)
    assert (frame.load().depth == 2).all()
    assert with_gains([frame], ["a.*=0.9"])[0].gain == 0.9
    for rule in ("b*=0.9", "a*=-1", "0.9"):
        with pytest.raises(InputError):
            with_gains([frame], [rule])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("image,depth", "lacks the columns"),
        (HEADER, "no frames"),
        (f"{HEADER}\na.jpg,a.png,256,50", "line 2"),
        (f"{HEADER}\nb.jpg,a.png,256,50,50,32,24", "b.jpg"),
        (f"{HEADER}\na.jpg,a.jpg,256,50,50,32,24", "not a depth map"),
        (f"{HEADER}\na.jpg,a.png,256,500,500,320,240", "principal point"),
        (f"{HEADER},split\na.jpg,a.png,256,50,50,32,24,test", "'train' or 'val'"),
    ],
)
def test_a_wrong_index_gets_one_line(tmp_path, text, message):
    write_pair(tmp_path, "a.jpg", "a.png", 512)
    (tmp_path / "index.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        list_frames(tmp_path)[0].load()


def test_a_tum_folder_pairs_images_and_depth_by_time(tmp_path):
    write_pair(tmp_path, "rgb/a.png", "depth/far.png", 15000, size=(480, 640))
    write_pair(tmp_path, "rgb/b.png", "depth/near.png", 5000, size=(480, 640))
    (tmp_path / "rgb.txt").write_text("# color images\n1.0 rgb/a.png\n2.0 rgb/b.png\n")
    (tmp_path / "depth.txt").write_text("1.5 depth/far.png\n2.01 depth/near.png\n")
    (frame,) = list_frames(tmp_path)
    assert frame.name.endswith("rgb/b.png") and frame.load().camera.fx == 525
    assert (frame.load().depth == 1).all()
    assert list_frames(tmp_path, Camera.from_focal(640, 480, 517))[0].load().camera.fx == 517


def test_a_folder_of_scannet_scenes_keeps_its_end_for_validation(tmp_path):
    for scene in (tmp_path / "scene0000_00", tmp_path / "scene0001_00"):
        for number in range(41):
            write_pair(scene, f"color/{number}.jpg", f"depth/{number}.png", 1000 + 100 * number)
        (scene / "intrinsic").mkdir()
        matrix = [[58, 0, 31, 0], [0, 59, 23, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
        np.savetxt(scene / "intrinsic" / "intrinsic_color.txt", matrix)
    frames = list_frames(tmp_path)
    assert [frame.load().depth[0, 0] for frame in frames] == [1, 2, 3, 4, 5] * 2
    assert frames[0].load().camera == Camera(64, 48, 58, 59, 31, 23)
    assert [frame.validation for frame in frames] == [False] * 9 + [True]
    assert [frame.place for frame in frames] == ["scene0000_00"] * 5 + ["scene0001_00"] * 5


@pytest.mark.parametrize("seed", range(12))
def test_an_augmented_view_is_true_to_its_camera(seed):
    """A tilted plane stays at its distance, and spots in the image stay on their holes in the depth."""
    camera = Camera(640, 480, 500, 500, 330, 230)
    rows, columns = np.mgrid[:480, :640]
    normal = np.array([0.3, 0.5, 1]) / np.linalg.norm([0.3, 0.5, 1])
    depth = 2 / (np.dstack([(columns - 330) / 500, (rows - 230) / 500, np.ones_like(rows)]) @ normal)
    mark = np.hypot(columns % 160 - 50, rows % 160 - 60) < 35
    image = np.where(mark, 0, 160).astype(np.uint8)[..., None].repeat(3, axis=2)
    sample = Sample(image, np.where(mark, np.inf, depth).astype(np.float32), camera, -normal, mark * 1.0)

    view = random_view(turned(sample, seed // 3), np.random.default_rng(seed), reframe=seed % 4 > 0)
    cells = view.camera.resized(*view.depth.shape[::-1])
    valid = (view.depth > 0) & np.isfinite(view.depth)
    rays = cells.unproject(np.argwhere(valid)[:, ::-1])
    points = np.column_stack([rays, np.ones(len(rays))]) * view.depth[valid][:, None]
    plane = np.linalg.lstsq(points, np.ones(len(points)))[0]
    assert 1 / np.linalg.norm(plane) == pytest.approx(2, rel=2e-3)
    np.testing.assert_allclose(view.up, -2 * plane, atol=0.01)
    np.testing.assert_array_equal(view.movable, np.where(view.depth > 0, np.isinf(view.depth), -1))
    small = cv2.resize(view.image, (cells.width, cells.height), interpolation=cv2.INTER_AREA).mean(axis=2)
    assert small[np.isinf(view.depth)].mean() < 0.25 * small[valid].mean()


def test_sky_is_marked_outdoors_only():
    image, depth = np.full((40, 40, 3), 60, np.uint8), np.zeros((40, 40), np.float32)
    image[:10], depth[20:] = (240, 190, 140), 50
    camera = Camera.from_focal(40, 40, 40)
    sky = np.isinf(with_sky(Sample(image, depth, camera)).depth)
    assert sky[:9].all() and not sky[10:].any()
    assert not np.isinf(with_sky(Sample(image, depth / 10, camera)).depth).any()


def test_a_depth_map_that_claims_a_huge_size_is_refused(tmp_path):
    with (tmp_path / "huge.npy").open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (30_000, 30_000)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="too large"):
        read_depth(tmp_path / "huge.npy")
