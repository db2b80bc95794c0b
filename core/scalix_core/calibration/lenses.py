"""Lens models under the names that other tools give them, and without a name."""

import math
from collections.abc import Sequence

from scalix_api.errors import InputError

POLYNOMIAL = {"", "none", "pinhole", "perspective", "rectified", "opencv", "plumbbob", "pinholefull"}
POLYNOMIAL |= {"radtan", "radialtangential", "pinholeradtan8", "rational", "rationalpolynomial"}
# RealSense's library projects with one polynomial under all three names, up to terms of second order.
POLYNOMIAL |= {"brownconrady", "inversebrownconrady", "modifiedbrownconrady"}
FISHEYE = {"equidistant", "equi", "fisheye", "opencvfisheye"}
FISHEYE |= {"kannalabrandt", "kannalabrandt4", "kannalabrandt8", "kb4"}

# Of a lens with four coefficients. A corner's reach is its distance from the centre, in focal lengths.
FISHEYE_REACH = 0.9  # no fisheye sees less
ORDINARY_REACH = 1.15  # few other lenses see more without bending strongly
OVERRULING_REACH = 1.3  # and none this much, even by a careless calibration
FISHEYE_K1 = 0.2  # the classic fisheye projections lie between -0.17 and 0.08
USUAL_TANGENTIAL = 0.003  # p1 and p2 of a careful calibration stay below this,
WIDE_TANGENTIAL = 0.02  # those of any wide lens below this,
NARROW_TANGENTIAL = 0.05  # and those of a long lens, which shows little of them, below this
CHOICE = "add distortion_model to the file: 'equidistant' if it is from cv2.fisheye, or else 'radtan'"


def lens_model(name: str, k: Sequence[float]) -> tuple[str, tuple[float, ...]]:
    """Our name for a lens, and its coefficients without those that do nothing."""
    plain = "".join(filter(str.isalnum, name.lower()))
    used = max((i + 1 for i, value in enumerate(k) if value), default=0)
    if plain in FISHEYE:
        model, count = "equidistant", 4
    elif plain in POLYNOMIAL:
        model, count = ("pinhole", 0) if not used else ("radtan", 5) if used <= 5 else ("rational", 8)
    else:
        raise unsupported(name)
    if used > count:
        raise InputError(f"it has {used} distortion coefficients, and a {model} lens takes {count}")
    return model, (*k, *[0.0] * count)[:count]


def is_fisheye(name: str) -> bool:
    return lens_model(name, ())[0] == "equidistant"


def coefficient_names(name: str) -> list[str]:
    """In OpenCV's order, for the formats that give each coefficient a key."""
    return ["k1", "k2", "k3", "k4"] if is_fisheye(name) else ["k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"]


def unnamed_lens(intrinsics: Sequence[float], k: Sequence[float]) -> tuple[str, tuple[str, ...]]:
    """A name, and a note. OpenCV writes a fisheye's k1 k2 k3 k4 just as it writes k1 k2 p1 p2."""
    if len(k) != 4 or not any(k) or not (reach := _reach(intrinsics)):
        return "", ()
    tangential = max(abs(k[2]), abs(k[3]))
    if reach >= FISHEYE_REACH and abs(k[0]) <= FISHEYE_K1:
        fisheye = tangential > WIDE_TANGENTIAL
        ordinary = reach < ORDINARY_REACH and tangential < USUAL_TANGENTIAL
    else:
        fisheye = False
        ordinary = tangential < (NARROW_TANGENTIAL if reach < FISHEYE_REACH else WIDE_TANGENTIAL)
    if not (fisheye or ordinary):
        raise InputError(
            f"its four distortion coefficients may be a fisheye's or an ordinary lens's: {CHOICE}"
        )
    name = "equidistant" if fisheye else "radtan"
    return name, (
        f"The calibration names no lens model, and its values show it to be {name}. To be sure, {CHOICE}.",
    )


def shows_fisheye(intrinsics: Sequence[float], k: Sequence[float]) -> bool:
    """Whether four coefficients, and any zeros after them, are a fisheye's, whatever the file calls them."""
    if len(k) < 4 or any(k[4:]) or _reach(intrinsics) < OVERRULING_REACH:
        return False
    return abs(k[0]) <= FISHEYE_K1 and max(abs(k[2]), abs(k[3])) > WIDE_TANGENTIAL


def _reach(intrinsics: Sequence[float]) -> float:
    fx, fy, cx, cy = intrinsics
    return math.hypot(cx / fx, cy / fy) if fx > 0 and fy > 0 else 0


def unsupported(name: str) -> InputError:
    return InputError(
        f"the lens model {name[:40]!r} is not supported: "
        "use pinhole, radial-tangential, rational or equidistant"
    )
