"""The calls behind `scalix site`. Those that change a site return the name of its old file in the trash."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import grpc

from scalix_api import codes
from scalix_api.endpoint import Endpoint
from scalix_api.errors import InputError
from scalix_api.pieces import PIECE_BYTES
from scalix_api.v1 import site_pb2
from scalix_api.v1.site_pb2_grpc import SiteServiceStub

DESCRIBE_SECONDS = 60.0  # the first call may have to load the site
PIECES_IN_FLIGHT = 4  # of a backup; on a thin link, more would hold up the pings


@contextmanager
def site_service(endpoint: Endpoint) -> Iterator[SiteServiceStub]:
    with endpoint.channel(paced=True) as channel:
        try:
            yield SiteServiceStub(channel)
        except grpc.RpcError as failure:
            raise codes.from_call(failure, endpoint.address) from None


def list_sites(server: Endpoint) -> site_pb2.ListSitesResponse:
    with site_service(server) as stub:
        return stub.ListSites(site_pb2.ListSitesRequest(), DESCRIBE_SECONDS, server.metadata)


def list_runs(server: Endpoint, site: str) -> list[site_pb2.Run]:
    with site_service(server) as stub:
        return list(
            stub.ListRuns(site_pb2.ListRunsRequest(site=site), DESCRIBE_SECONDS, server.metadata).runs
        )


def delete(server: Endpoint, site: str) -> str:
    with site_service(server) as stub:
        return stub.Delete(site_pb2.DeleteRequest(site=site), metadata=server.metadata).kept


def forget(server: Endpoint, site: str, robot: str, run: int) -> str:
    with site_service(server) as stub:
        return stub.Forget(
            site_pb2.ForgetRequest(site=site, robot=robot, run=run), metadata=server.metadata
        ).kept


def restore_from_trash(server: Endpoint, site: str, name: str) -> str:
    with site_service(server) as stub:
        opening = site_pb2.RestoreRequest(open={"site": site, "from_trash": name})
        return list(stub.Restore(iter([opening]), metadata=server.metadata))[-1].kept


def restore(server: Endpoint, site: str, backup: Path) -> str:
    """The name is empty if there was no such site."""
    room, kept = threading.Semaphore(PIECES_IN_FLIGHT), ""

    def requests(file: BinaryIO) -> Iterator[site_pb2.RestoreRequest]:
        yield site_pb2.RestoreRequest(open={"site": site})
        while room.acquire() and not file.closed:
            data = file.read(PIECE_BYTES)
            yield site_pb2.RestoreRequest(piece={"data": data, "last": not data})
            if not data:
                return

    if (log := Path(f"{backup.resolve()}-wal")).exists() and log.stat().st_size:
        raise InputError(f"{backup} is in use or was not closed, and part of it is still in {log.name}")
    try:
        with backup.open("rb") as file, site_service(server) as stub:
            for response in stub.Restore(requests(file), metadata=server.metadata):
                kept = response.kept
                room.release()
    finally:
        room.release()
    return kept
