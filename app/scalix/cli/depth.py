"""`scalix depth`: depth and its variances for one image."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scalix_api.errors import InputError


def command(
    image: Annotated[Path, Argument(help="A photo.")],
    camera: Annotated[Path, Option(metavar="FILE", help="Its calibration.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="The .npz file to write. A picture goes beside it.")
    ] = Path("depth.npz"),
    depth_model: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Another depth model than the built-in one.")
    ] = None,
) -> None:
    """Save one image's depth, depth_variance and scale_variance, and a picture of them."""
    import io

    import numpy as np

    from scalix.readers.images import EightBit
    from scalix_core.camera import Camera
    from scalix_core.messages import UNKNOWN_SCALE_SIGMA, WEAK_SCALE_SIGMA
    from scalix_core.reading.images import read_image
    from scalix_depth.cache import write_whole
    from scalix_depth.engine import load_engine
    from scalix_depth.photo import draw, estimate_photo

    if out.suffix != ".npz":
        raise InputError(f"--out must end in .npz, and {out} does not")
    pixels = read_image(image)
    size = (pixels.shape[1], pixels.shape[0])
    pixels, lens = EightBit(pixels)(pixels, size), Camera.load(camera, size=size)
    estimate = estimate_photo(load_engine(depth_model), pixels, lens)

    packed = io.BytesIO()
    scale_variance = np.float32(estimate.scale_variance)
    np.savez(packed, depth=estimate.depth, depth_variance=estimate.variance, scale_variance=scale_variance)
    write_whole(out, packed.getvalue())
    # So named that it is taken for neither the photo nor a depth map.
    picture = out.with_name(f"{out.stem}.preview.jpg")
    write_whole(picture, draw(pixels, estimate))

    sigma = estimate.scale_variance**0.5
    median = np.median(estimate.depth[estimate.depth > 0]) if estimate.depth.any() else 0
    print(f"Median depth {median:.2f} m, scale ± {sigma:.0%}. Wrote {out} and {picture}")
    if (estimate.shared_variance or 0) >= UNKNOWN_SCALE_SIGMA**2:
        print("These may not be metres: the network cannot tell the size of such a place.")
    elif sigma > WEAK_SCALE_SIGMA:
        print("The scale is weak: this image is unlike what the network was trained on, or shows too little.")
