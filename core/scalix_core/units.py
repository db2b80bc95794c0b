"""The units that people mistake for metres."""

import math

from scalix_core import references
from scalix_core.messages import UNKNOWN_SCALE_SIGMA, WEAK_SCALE_SIGMA

LENGTHS = {"feet": 3.281, "inches": 39.37, "centimetres": 100.0, "millimetres": 1000.0}  # in a metre
SPEEDS = {"km/h": 3.6, "miles an hour": 2.237, "cm/s": 100.0, "mm/s": 1000.0}  # in a metre a second
TOLERANCE = (0.15, 0.3)  # of the ratio's logarithm; between these, three sigmas
GROSS = 70.0  # a ratio that even a weak scale is not off by
SURPRISE = 5.0  # sigmas between a reference and the network, from which the user should look twice


def likely_unit(kind: str, ratio: float, sigma: float) -> str | None:
    """The unit in which a reference was given, if it makes lengths `ratio` times what they seem to be."""
    if kind in (references.GPS, references.IMU):
        return None
    tolerance = min(max(3 * sigma, TOLERANCE[0]), TOLERANCE[1])
    units = SPEEDS if kind == references.ODOMETRY else LENGTHS
    nearest = min(units, key=lambda unit: abs(math.log(ratio / units[unit])))
    return nearest if abs(math.log(ratio / units[nearest])) < tolerance else None


def shows_unit(ratio: float, sigma: float) -> bool:
    """Whether a scale with this relative sigma is sure enough to show that such a ratio is a mistake."""
    return sigma < (UNKNOWN_SCALE_SIGMA if ratio > GROSS else WEAK_SCALE_SIGMA)
