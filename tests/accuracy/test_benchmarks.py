import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks.ablation import FULL, VARIANTS, ablation_tables, measure
from benchmarks.scored.catalogue import find_sequences
from benchmarks.scored.command import first_frames
from benchmarks.scored.ledger import Ledger, code_version
from benchmarks.scored.references import WHEELS
from benchmarks.scored.tables import LIVE, PEER_PACED, PEER_UNPACED, RECORDED, benchmark_tables
from scalix_api.errors import InputError
from scalix_core.config import BackendConfig, Config
from scalix_core.config_file import load_config
from tests.accuracy.clip import write_clip


def test_each_kind_of_folder_is_found_if_it_has_ground_truth(tmp_path):
    def images(folder, pattern):
        folder.mkdir(parents=True)
        for number in range(3):
            cv2.imwrite(str(folder / pattern.format(number)), np.zeros((80, 80), np.uint8))

    images(tmp_path / "fire" / "seq-01", "frame-{:06}.color.png")
    for number in range(3):
        np.savetxt(tmp_path / "fire" / "seq-01" / f"frame-{number:06}.pose.txt", np.eye(4))
    for name in ("04", "11"):
        images(tmp_path / "sequences" / name / "image_0", "{:06}.png")
        np.savetxt(tmp_path / "sequences" / name / "times.txt", [0.0, 0.1, 0.2])
    (tmp_path / "poses").mkdir()
    np.savetxt(tmp_path / "poses" / "04.txt", np.tile(np.eye(4)[:3].ravel(), (3, 1)))

    found = find_sequences(tmp_path)
    assert {each.name: len(each.truth()) for each in found} == {"fire-seq-01": 3, "sequences-04": 3}
    assert find_sequences(tmp_path, "sequences-04") == found[1:]
    with pytest.raises(InputError, match="no sequence 'ice'"):
        find_sequences(tmp_path, "ice")
    shutil.rmtree(tmp_path / "poses")
    with pytest.raises(InputError, match="holds no folder"):
        find_sequences(tmp_path / "sequences")


def test_the_tables_give_medians_ranges_and_ratios_and_own_up_to_failed_and_stale_runs(tmp_path):
    ledger = Ledger(tmp_path)
    for start, (se3, scale, sigma) in enumerate([(0.9, 0.98, 0.05), (0.1, 0.8, 0.05), (0.2, 1.01, None)]):
        run = {
            "tracked": 1,
            "sim3": 0.05,
            "se3": se3,
            "scale": scale,
            "sigma": sigma,
            "cpu_ms": 20,
            "fps": 90,
        }
        ledger.add("walk", RECORDED, start, run | {"code": code_version() if sigma else "older"})
    ledger.add("walk", PEER_PACED, 0, {"cpu_ms": 50, "fps": 30})
    ledger.add("walk", PEER_UNPACED, 0, {"cpu_ms": 30, "fps": 60})
    ledger.add("walk", PEER_UNPACED, 1, {"tracked": 0, "error": "exit code -11"})

    text = benchmark_tables(ledger, ["walk"])
    assert "| `walk` | 100% | 0.050 | 0.200 (0.100 to 0.900) | -2.0% (-20.0% to +1.0%) | 5.0% |" in text
    assert "2 of 3 runs state a σ" in text and "1 of those are within 2σ" in text
    assert "| `walk` | 20.0 | 50.0 | 0.40 | 90.0 | 60.0 | 0% | 1.50 |" in text
    assert "failed: exit code -11" in text and "1 of these 6 runs" in text and "Live" not in text
    assert [ledger.is_current("walk", RECORDED, start) for start in range(4)] == [True, True, False, False]
    assert ledger.is_current("walk", RECORDED, 2, any_code=True)
    assert [ledger.is_current("walk", PEER_UNPACED, start) for start in range(2)] == [True, False]


def test_runs_that_shared_the_machine_give_no_frame_rate_and_yield_to_one_that_did_not(tmp_path):
    ledger = Ledger(tmp_path)
    ledger.add("walk", RECORDED, 5, {"cpu_ms": 30, "fps": 40, "shared": True})
    ledger.add("walk", PEER_PACED, 5, {"cpu_ms": 60, "shared": False})
    assert "| `walk` | 30.0* | 60.0 | 0.50* | – |" in benchmark_tables(ledger, ["walk"])
    assert ledger.is_current("walk", RECORDED, 5) and not ledger.is_current("walk", RECORDED, 5, alone=True)
    ledger.add("walk", RECORDED, 0, {"cpu_ms": 24, "fps": 80, "shared": False})
    assert "| `walk` | 24.0 | 60.0 | 0.40 | 80.0 |" in benchmark_tables(ledger, ["walk"])


def test_a_reference_stands_beside_the_size_without_it(tmp_path):
    ledger = Ledger(tmp_path)
    ledger.add("walk", RECORDED, 0, {"scale": 0.8})
    for start, (scale, used) in enumerate([(1.01, True), (0.8, False), (1.02, True)]):
        ledger.add("walk", WHEELS, start, {"scale": scale, "sigma": 0.02, "used": used})
    row = "| `walk` | wheels, simulated | -20.0% | +1.0% (-20.0% to +2.0%) | 2.0% | – | – | 2 of 3 |"
    assert row in benchmark_tables(ledger, ["walk"])


def test_starts_are_frame_numbers():
    assert first_frames("7, 0,7", None) == [7, 0] and first_frames("0,5", 1) == [0]
    assert first_frames("none", None) == []
    with pytest.raises(InputError, match="frame numbers"):
        first_frames("0,-1", None)


def test_the_ablation_shows_an_error_that_covers_only_part_of_a_sequence_as_such(tmp_path):
    ledger = Ledger(tmp_path)
    for name, full, without, tracked in (("a", 1.0, 2.0, 1.0), ("b", 0.1, 0.8, 0.5)):
        ledger.add(name, FULL, 0, {"tracked": 1.0, "se3": full})
        ledger.add(name, "no-loops", 0, {"tracked": tracked, "se3": without})
    assert "| No loops | 2.00 | 0.800 (50%) | 4.00 | 1 |" in ablation_tables(ledger, ["a", "b"])


def test_the_ablation_turns_every_switch_of_the_backend():
    configs = [load_config(None, variant.overrides) for variant in VARIANTS.values() if variant.overrides]
    turned = {key for config in configs for key in config.backend.model_dump(exclude_defaults=True)}
    assert turned == {key for key, field in BackendConfig.model_fields.items() if field.annotation is bool}
    assert len({Config(), *configs}) == len(configs) + 1


@pytest.mark.slow
def test_the_benchmark_and_the_ablation_measure_the_same_run(tmp_path):
    clip, ledger = write_clip(tmp_path / "sequences" / "clip"), Ledger(tmp_path / "results")
    flags = [tmp_path / "sequences", "--starts=2", "--parts=recorded,live", "--results", tmp_path / "results"]
    command = [sys.executable, "-m", "benchmarks.sequences", *flags]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    (recorded,), (live,) = ledger.runs("clip", RECORDED), ledger.runs("clip", LIVE)
    assert recorded["tracked"] == 1 and "| `clip` | 100% |" in printed
    assert 0 < recorded["first_pose_s"] < recorded["seconds"]
    assert recorded["stage_ms"]["depth"] > 0 and min(recorded["stage_ms"].values()) >= 0
    assert sum(recorded["stage_ms"].values()) == pytest.approx(recorded["cpu_ms"])
    assert 0 < live["p99_ms"] <= live["max_ms"] and live["period_ms"] == pytest.approx(100)

    fresh, remembered, direct = (
        measure(clip, VARIANTS[kind], 2, tmp_path / "depth") for kind in (FULL, FULL, "direct")
    )
    assert fresh["se3"] == remembered["se3"] == pytest.approx(recorded["se3"], abs=1e-5)
    assert direct["se3"] != fresh["se3"] and len(list((tmp_path / "depth").iterdir())) == 2
