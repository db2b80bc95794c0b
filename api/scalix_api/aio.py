"""The client for asyncio."""

from __future__ import annotations

import asyncio
from functools import partial
from typing import Any

from scalix_api.client import Client
from scalix_api.errors import InputError
from scalix_api.values import TrackResult, Trajectory


class AsyncClient:
    """`Client`, with its arguments, whose calls are awaited. It connects in `async with`.

    Samples never wait, so `add_imu`, `add_gps` and `add_odometry` are plain calls.
    """

    def __init__(self, server: str, camera: Any, **options: Any) -> None:
        self._connect = partial(Client, server, camera, **options)
        self._connected: Client | None = None
        self._turn = asyncio.Lock()  # first come, first served: frames leave in the order of the calls

    async def __aenter__(self) -> AsyncClient:
        self._connected = await asyncio.to_thread(self._connect)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    @property
    def site(self) -> str:
        return self._client.site

    async def track(self, image: Any, timestamp: float, mask: Any = None) -> TrackResult:
        return await (await self.submit(image, timestamp, mask))

    async def submit(self, image: Any, timestamp: float, mask: Any = None) -> asyncio.Future[TrackResult]:
        """Returns once the frame is on its way. Await the future for its pose."""
        async with self._turn:
            return asyncio.wrap_future(await asyncio.to_thread(self._client.submit, image, timestamp, mask))

    def add_imu(self, timestamp: float, angular_velocity: Any, acceleration: Any) -> None:
        self._client.add_imu(timestamp, angular_velocity, acceleration)

    def add_gps(
        self,
        timestamp: float,
        latitude: float,
        longitude: float,
        altitude: float | None = None,
        *,
        sigma: float | None = None,
        speed: float | None = None,
    ) -> None:
        self._client.add_gps(timestamp, latitude, longitude, altitude, sigma=sigma, speed=speed)

    def add_odometry(self, timestamp: float, speed: float) -> None:
        self._client.add_odometry(timestamp, speed)

    async def finish(self, full_ba: bool = False) -> Trajectory:
        async with self._turn:
            return await asyncio.to_thread(self._client.finish, full_ba)

    async def close(self) -> None:
        if self._connected:
            await asyncio.to_thread(self._connected.close)

    @property
    def _client(self) -> Client:
        if self._connected is None:
            raise InputError("connect first: async with AsyncClient(...) as client")
        return self._connected
