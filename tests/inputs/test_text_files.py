from pathlib import Path

import numpy as np
import pytest

from scalix.readers.trajectory import read_trajectory
from scalix_api.errors import InputError
from scalix_core.config import Config
from scalix_core.config_file import load_config, settings
from scalix_core.config_table import refreshed
from scalix_core.reading.text import read_text

QUARTER_TURN = np.array([[0, -1, 0, 1], [1, 0, 0, 2.5], [0, 0, 1, 3], [0, 0, 0, 1]])
HALF = "0.70710678"


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    return tmp_path / "file"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, end):
    assert read_text(written(tmp_path, f"café 1{end}b{end}", encoding)) == "café 1\nb\n"


def test_an_unreadable_file_is_named(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match=f"cannot read {path}"):
            read_text(path)


@pytest.mark.parametrize(
    "text",
    [
        "tracker:\n  max_keypoints: 300\nbackend:\n  loops: false\n",
        "Tracker :\r\n\tMAX_KEYPOINTS:300  \r\n\r\nBACKEND:\r\n\tLoops :  No # a comment\r\n",
        "  tracker.max_keypoints: '300'\n  backend.loops: off\n  backend:\n",
        "tracker:\n\tseed: 0\n  max_keypoints: 300\nbackend:\n  loops: false\n",
        '{"tracker": {"max_keypoints":300}, "backend": {"loops": false}}',
    ],
)
def test_a_config_in_any_spelling(tmp_path, text):
    config = load_config(written(tmp_path, text, "utf-16"), [])
    assert (config.tracker.max_keypoints, config.backend.loops) == (300, False)


def test_overrides_win_over_the_file_and_an_empty_file_changes_nothing(tmp_path):
    config = load_config(written(tmp_path, "tracker: {seed: 1, max_keypoints: 300}"), [" Tracker.Seed = 2"])
    assert (config.tracker.seed, config.tracker.max_keypoints) == (2, 300)
    assert load_config(written(tmp_path, "# nothing\n"), []) == Config()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("tracker.max_keypionts=5", "did you mean 'tracker.max_keypoints'"),
        ("win\ndow=5", r"'win\\ndow'"),
        ("window=5", "did you mean 'backend.window'"),
        ("tracker.window=5", "did you mean 'backend.window'"),
        ("backend.window=1", "backend.window cannot be '1'.*greater than or equal to"),
        ("tracker.keyframe_overlap=nan", "finite"),
        ("backend.window", "KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_explained(override, message):
    with pytest.raises(InputError, match=message):
        load_config(None, [override])


def test_a_wrong_key_in_a_file_names_the_file(tmp_path):
    with pytest.raises(
        InputError, match=r"file: unknown setting 'bakend.loops': did you mean 'backend.loops'"
    ):
        load_config(written(tmp_path, "bakend:\n  loops: no\n"), [])


@pytest.mark.parametrize(
    "text",
    [
        f"# tum\n0.5 0 0 0 0 0 0 1\n1.5 1 2.5 3 0 0 {HALF} {HALF}\n",
        f"TIME,X,Y,Z,QX,QY,QZ,QW\r\n1.5, 1,2.5,3,0,0,{HALF},{HALF}\r\n\r\n5E-1,0,0,0,0,0,0,1",
        f"0,5;0;0;0;0;0;0;1\n1,5;1;2,5;3;0;0;{HALF};{HALF}\n".replace(".", ","),
        f"# t x y z qw qx qy qz\n0.5 0 0 0 1 0 0 0\n1.5 1 2.5 3 {HALF} 0 0 {HALF}\n",
        f"#timestamp [ns]\n500000000,0,0,0,1,0,0,0\n1500000000,1,2.5,3,{HALF},0,0,{HALF}\n",
        f"500000000,0,0,0,1,0,0,0{',0' * 9}\n1500000000,1,2.5,3,{HALF},0,0,{HALF}{',0' * 9}\n",
        f"500000000 0 0 0 1 0 0 0\n1500000000 1 2.5 3 {HALF} 0 0 {HALF}\n",
        f"500000000.000000 0 0 0 0 0 0 1\n1500000000.000000 1 2.5 3 0 0 {HALF} {HALF}\n",
        "1 0 0 0 0 1 0 0 0 0 1 0\n0\t-1\t0\t1  1 0 0 2.5  0 0 1 3\n",
    ],
    ids=[
        "tum",
        "tum as csv",
        "decimal commas",
        "w first",
        "euroc",
        "euroc states",
        "euroc with spaces",
        "orb-slam3",
        "kitti",
    ],
)
def test_trajectory_formats_are_told_apart(tmp_path, text):
    trajectory = read_trajectory(written(tmp_path, text, "utf-16"), times=np.array([0.5, 1.5]))
    assert trajectory.timestamps.tolist() == [0.5, 1.5]
    assert trajectory.world_T_camera == pytest.approx(np.array([np.eye(4), QUARTER_TURN]), abs=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        f"qw,qx,qy,qz,z,y,x,time\n1,0,0,0,0,0,0,0.5\n{HALF},0,0,{HALF},3,2.5,1,1.5\n",
        f"# a run\n# x y z t qx qy qz qw\n0 0 0 0.5 0 0 0 1\n1 2.5 3 1.5 0 0 {HALF} {HALF}\n",
        "Status;Time (ms);Pos X [mm];Pos Y [mm];Pos Z [mm];Rot X;Rot Y;Rot Z;Rot W\nok;500;0;0;0;0;0;0;1\n"
        "lost;1000;;;;;;;\nok;1500;1000;2500,0;3000;0;0;0,70710678;0,70710678\n",
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
        + "".join(f"field.pose.position.{axis}," for axis in "xyz")
        + ",".join(f"field.pose.orientation.{axis}" for axis in "xyzw")
        + f"\n9,0,500000000,map,0,0,0,0,0,0,1\n9,1,1500000000,map,1,2.5,3,0,0,{HALF},{HALF}\n",
        f"sec,nsec,vx,tx,ty,tz,qx,qy,qz,qw\n0,5e8,9,0,0,0,0,0,0,1\n1,5e8,9,1,2.5,3,0,0,{HALF},{HALF}\n",
        f"qw,qx,qy,qz,x,y,z\n1,0,0,0,0,0,0\n{HALF},0,0,{HALF},1,2.5,3\n",
    ],
    ids=["another order", "in a comment", "a spreadsheet", "rostopic", "split times", "no times"],
)
def test_named_columns_are_read_by_name(tmp_path, text):
    timeless = text.startswith("qw,qx,qy,qz,x")
    trajectory = read_trajectory(written(tmp_path, text), np.array([0.5, 1.5]) if timeless else None)
    assert trajectory.timestamps.tolist() == [0.5, 1.5]
    assert trajectory.world_T_camera == pytest.approx(np.array([np.eye(4), QUARTER_TURN]), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z,qx,qy,qz,qw,when\n0,0,0,0,0,0,1,5\n", "no column is named as the time"),
        ("x,y,z,qx,qy,qz,qw,t\n0,0,0,0,0,0,1\n", "line 2: 7 values"),
        ("x,y,z,qx,qy,qz,qw,t\n0,,0,0,0,0,1,5\n", "line 2: ''"),
        ("# nothing\n", "no poses"),
        ("-1 0 0 0 0 1 0 0 0 0 1 0\n", "not a rotation"),
        ("0 1 2 3\n", "4 numbers a line"),
        ("0 0 0 0 0 0 0 1\n1 0 0 0 0 0\n", "line 2: 6 numbers"),
        ("0 0 0 0 0 0 0 1\n1 0 nan 0 0 0 0 1\n", "line 2: 'nan'"),
        ("0 0 0 0 0 0 0 1\n\n1 0 0 0 0 0 0 0\n", "line 3: the orientation"),
    ],
)
def test_a_bad_trajectory_names_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_trajectory(written(tmp_path, text))


@pytest.mark.parametrize("unit", [10**3, 10**6, 10**9])
def test_a_trajectorys_dates_may_count_any_unit(tmp_path, unit):
    text = "".join(f"{1_700_000_000 * unit + n * unit // 4} 0 0 0 0 0 0 1\n" for n in range(2))
    assert read_trajectory(written(tmp_path, text)).timestamps == pytest.approx(
        [1.7e9, 1.7e9 + 0.25], abs=1e-6, rel=0
    )


def test_the_table_of_settings_is_fresh():
    page = (Path(__file__).parents[2] / "docs" / "config.md").read_text("utf-8")
    assert page == refreshed(page), "run: python -m scalix_core.config_table docs/config.md"
    assert all(field.description for field in settings().values())
