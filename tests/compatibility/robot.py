"""A user's program on the thin client: `robot SERVER FOLDER`. It runs unchanged on every release's."""

import json
import sys
from pathlib import Path

import scalix_api
from scalix_api import Camera, Client, InputError, Site
from tests.compatibility import walk

CAMERA = Camera.from_focal(320, 240, 250.0)


def drive(server, folder):
    with Client(
        server, CAMERA, site="room", robot="eve", config={"tracker": {"max_keypoints": 300}}
    ) as client:
        refused = isinstance(client.submit(b"not an image", -1.0).exception(), InputError)
        answers = [client.submit(walk.images()[number], number / walk.RATE) for number in range(20, 44)]
        last = answers[-1].result()
        trajectory = client.finish()
    site = Site(server, "room")
    site.download(folder / "downloaded.scalix")
    return {
        "client": scalix_api.__file__,
        "refused": refused,
        "last": [last.status, last.map_id, len(last.covariance)],
        "path": [
            [time, *(row[3] for row in pose[:3])]
            for time, pose in zip(trajectory.timestamps, trajectory.world_T_camera, strict=True)
        ],
        "maps": [found.robots for found in site.describe().maps],
        "watched": next(site.watch()).name,
    }


if __name__ == "__main__":
    print(json.dumps(drive(sys.argv[1], Path(sys.argv[2]))))
