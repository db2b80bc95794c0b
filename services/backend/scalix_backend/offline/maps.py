"""Stored maps as users handle them: describe, export and merge."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scalix_api.errors import MapError
from scalix_backend.backend import Backend
from scalix_backend.graph import results
from scalix_backend.graph.atlas import Atlas
from scalix_backend.graph.reference_log import ReferenceLog
from scalix_backend.loops.closing import LoopFinder
from scalix_backend.mapping.mapper import attachment_at
from scalix_backend.offline import copying
from scalix_backend.scale import measuring
from scalix_backend.scene.tables import ODOMETRY
from scalix_backend.window.member import Member
from scalix_backend.window.window import Window
from scalix_core import parts, rows
from scalix_core.config import BackendConfig
from scalix_core.references import GPS, Earth, Samples
from scalix_core.results import Cloud, SiteInfo, Trajectory


@dataclass(frozen=True)
class MapExport:
    map_id: int
    trajectories: dict[str, Trajectory]  # by robot; its runs follow each other, each with its own timestamps
    cloud: Cloud


def read_site(path: Path) -> SiteInfo:
    with Backend(path, BackendConfig(), read_only=True) as site:
        return site.describe()


def export_maps(path: Path) -> list[MapExport]:
    """The largest map first."""
    with Backend(path, BackendConfig(), read_only=True) as site:
        atlas = site.atlas
        exports = {
            m.map_id: MapExport(m.map_id, {}, results.cloud(atlas, m.map_id, {})[0])
            for m in results.maps(atlas)
        }
        for session, (robot, _) in atlas.sessions.items():
            earth, end = _earth(atlas, session), _end(atlas, session)
            whole = results.trajectories(atlas, atlas.store.records(session))
            for run in filter(len, (parts.until(each, end) for each in whole)):
                assert run.map_id is not None
                found = exports[run.map_id].trajectories
                runs = [found[robot], run] if robot in found else [run]
                times, poses = (
                    np.concatenate([getattr(r, x) for r in runs]) for x in ("timestamps", "world_T_camera")
                )
                found[robot] = replace(
                    run, timestamps=times, world_T_camera=poses, earth=earth.get(run.map_id, runs[0].earth)
                )
        return list(exports.values())


def _end(atlas: Atlas, session: int) -> float:
    """When a restarted tracker took the run over. It tracked the frames from then on again."""
    key = atlas.sessions[session][1]
    following = (number for number, (_, other) in atlas.sessions.items() if parts.continues(other, key))
    return min((first.timestamp for n in following for first in atlas.store.records(n, 0, 1)), default=np.inf)


def _earth(atlas: Atlas, session: int) -> dict[int, Earth]:
    """By map. It is worked out again from the stored fixes, since a merge may have moved the map."""
    said = atlas.measurements.get((session, GPS))
    if not (said and said.used):
        return {}
    history = ReferenceLog(atlas, session, None).read()
    fixes = [(position, Samples(gps=samples.gps)) for position, samples in history.samples]
    return measuring.measure(replace(history, samples=fixes), atlas.nodes, atlas.attachment_of).earth


def merge_files(paths: Sequence[Path], out: Path, config: BackendConfig) -> SiteInfo:
    """Write one file with everything in these, joining the maps that overlap."""
    if out.exists():
        raise MapError(f"{out} exists already")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        partial = tempfile.TemporaryDirectory(dir=out.parent, prefix=f".{out.name}.")
    except OSError as error:
        raise MapError(f"cannot write {out}: {error.strerror}") from error
    with partial as folder, Backend(Path(folder, out.name), config) as site:
        for path in paths:
            known = len(site.atlas)
            with Backend(path, config, read_only=True) as source:
                if _keys(source.atlas) & _keys(site.atlas):
                    raise MapError(
                        f"{path} holds a run that is in an earlier file too: give only the later map"
                    )
                copying.append(site.atlas, source.atlas)
            if known:
                _join(site, known, config)
        site.save_copy(out)
        return site.describe()


def _keys(atlas: Atlas) -> set[str]:
    return {key for _, key in atlas.sessions.values()}


def _join(site: Backend, known: int, config: BackendConfig) -> None:
    """Walk the new nodes past the first `known`, as their robots would have."""
    atlas = site.atlas
    finder = LoopFinder(atlas, Window(config), ODOMETRY)
    # A copy, which stays put like a window while merges move the maps.
    nodes = rows.join([atlas.nodes])
    for node in np.lexsort((np.arange(len(atlas)), nodes.session))[known:].tolist():
        view = Member(
            *atlas.features(node), nodes.world_T_camera[node], nodes.scale[node], index=node, node=node
        )
        finder.link_stored(view, attachment_at(view), np.arange(len(atlas)) >= known)
    site.background.settle()
