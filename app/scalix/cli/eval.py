"""`scalix eval`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scalix_api.errors import InputError

if TYPE_CHECKING:
    from scalix_core.results import Trajectory


def command(
    truth: Annotated[Path, typer.Argument(help="The true trajectory, in TUM, KITTI or EuRoC format.")],
    estimate: Annotated[Path, typer.Argument(help="The estimated one, or the folder of a run.")],
    max_gap: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="By which paired poses may differ.")
    ] = 0.01,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Compare a trajectory with the truth."""
    from scalix.evaluation import score
    from scalix.writers import strict_json

    estimate = estimate / "trajectory.txt" if estimate.is_dir() else estimate
    true, estimated = _read_both(truth, estimate)
    result = score(true, estimated, max_gap)
    if as_json:
        print(strict_json.dumps(asdict(result)))
        return
    share = f"  ({result.se3 / result.path:.2%} of the path)" if result.path > 0 else ""
    print(f"true path    {result.path:.3f} m")
    print(f"tracked      {result.tracked:.1%}  ({result.matched} of {len(true)} true poses)")
    print(f"ATE SE(3)    {result.se3:.4f} m{share}")
    print(f"ATE Sim(3)   {result.sim3:.4f} m")
    size = f"{result.scale:.4f}  (estimated size over true size)"
    print(f"scale        {size if result.scale > 0 else 'unknown: the camera did not move'}")


def _read_both(truth: Path, estimate: Path) -> list["Trajectory"]:
    """KITTI's format holds no times, so its rows pair with those of the other file."""
    import numpy as np

    from scalix.readers.trajectory import read_poses
    from scalix_core.results import Trajectory

    files = (true_times, true_poses), (times, poses) = read_poses(truth), read_poses(estimate)
    if true_times is None or times is None:
        if len(true_poses) != len(poses):
            raise InputError(
                f"a KITTI file has no times, so poses pair by row, but {truth} has {len(true_poses)} "
                f"and {estimate} has {len(poses)}"
            )
        true_times = times = np.arange(len(poses), dtype=float)
    trajectories = []
    for seconds, (_, world_T_camera) in zip((true_times, times), files, strict=True):
        order = np.argsort(seconds, kind="stable")
        trajectories.append(Trajectory(seconds[order], world_T_camera[order], 0, np.nan))
    return trajectories
