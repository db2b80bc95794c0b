import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks.ablation import FULL, VARIANTS, ablation_tables, measure
from benchmarks.scored.catalogue import find_sequences
from benchmarks.scored.ledger import Ledger, code_version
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


def test_the_tables_give_medians_and_ratios_and_own_up_to_failed_and_stale_runs(tmp_path):
    ledger = Ledger(tmp_path)
    for seed, (se3, code) in enumerate([(0.9, code_version()), (0.1, code_version()), (0.2, "older")]):
        run = {"code": code, "tracked": 1, "sim3": 0.05, "se3": se3, "scale": 0.98, "cpu_ms": 20, "fps": 90}
        ledger.add("walk", RECORDED, seed, run)
    ledger.add("walk", PEER_PACED, 0, {"cpu_ms": 50, "fps": 30})
    ledger.add("walk", PEER_UNPACED, 0, {"cpu_ms": 30, "fps": 60})
    ledger.add("walk", PEER_UNPACED, 1, {"tracked": 0, "error": "exit code -11"})

    text = benchmark_tables(ledger, ["walk"])
    assert "| walk | 100.0% | 0.050 | 0.200 | -2.0% | – | 3 |" in text
    assert "| walk | 0.40 | 1.50 |" in text
    assert "failed: exit code -11" in text and "1 of these 6 runs" in text and "Live" not in text
    assert [ledger.is_current("walk", RECORDED, seed) for seed in range(4)] == [True, True, False, False]
    assert [ledger.is_current("walk", PEER_UNPACED, seed) for seed in range(2)] == [True, False]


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
    flags = [tmp_path / "sequences", "--seeds=1", "--parts=recorded,live", "--results", tmp_path / "results"]
    command = [sys.executable, "-m", "benchmarks.sequences", *flags]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    (recorded,), (live,) = ledger.runs("clip", RECORDED), ledger.runs("clip", LIVE)
    assert recorded["tracked"] == 1 and "–" not in printed
    assert 0 < recorded["stage_ms"]["depth"] < sum(recorded["stage_ms"].values()) <= recorded["cpu_ms"]
    assert 0 < live["p99_ms"] <= live["max_ms"] and live["period_ms"] == pytest.approx(100)

    fresh, remembered, direct = (
        measure(clip, VARIANTS[kind], 0, tmp_path / "depth") for kind in (FULL, FULL, "direct")
    )
    assert fresh["se3"] == remembered["se3"] == pytest.approx(recorded["se3"], abs=1e-5)
    assert direct["se3"] != fresh["se3"] and len(list((tmp_path / "depth").iterdir())) == 2
