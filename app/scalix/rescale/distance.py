"""A known distance, and what it does to summary.json."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

from scalix.job.options import check_metres
from scalix.writers.cautions import NOT_METRES, WEAK, scale_cautions
from scalix.writers.summary import Summary, overall_factor
from scalix_api.errors import InputError
from scalix_core.messages import UNKNOWN_SCALE_SIGMA
from scalix_core.references import DISTANCE, NAMES, ReferenceReport
from scalix_core.units import SURPRISE, likely_unit, shows_unit

TYPICAL_SIGMA = 0.03  # relative, of a distance between two landmarks
LEAST_SIGMA = 0.005  # relative; no map keeps one size better than this from place to place
CONTRADICTION = 3.0  # sigmas
DISAGREES = "The known distance disagrees with"


@dataclass(frozen=True)
class Distance:
    measured: float
    true: float
    sigma: float  # relative

    @classmethod
    def checked(cls, measured: float, true: float, sigma: float | None) -> Self:
        check_metres({"--measured": measured, "--true": true, "--sigma": sigma})
        if sigma is not None and sigma >= UNKNOWN_SCALE_SIGMA * measured:
            raise InputError(f"{measured:g} ± {sigma:g} is too vague to give a scale: take a longer distance")
        return cls(measured, true, TYPICAL_SIGMA if sigma is None else max(sigma / measured, LEAST_SIGMA))

    @property
    def factor(self) -> float:
        return self.true / self.measured

    @property
    def note(self) -> str:
        return f"what measured {self.measured:.10g} is {self.true:.10g} m"


def rescaled_summary(old: Summary, distance: Distance, spread: float) -> tuple[Summary, float]:
    """Also gives the map's new sigma. `spread` is the variance of the old positions, in m²."""
    scale, factor = old["scale"], distance.factor
    references = [_superseded(r) if r["kind"] == DISTANCE else r for r in scale["references"]]
    reading = factor * overall_factor(scale)
    references.append(asdict(ReferenceReport(DISTANCE, True, reading, distance.sigma, note=distance.note)))
    map_sigma, objections = _held_against(references[:-1], reading, distance.sigma)
    doubt = math.hypot(scale["sigma"] or math.inf, distance.sigma)
    if shows_unit(factor, doubt) and (unit := likely_unit(DISTANCE, factor, doubt)):
        objections.append(f"{DISAGREES} the run by a factor of {factor:.3g}: was it given in {unit}?")
        map_sigma = math.log(factor) / 2
    elif not objections and not _corrects_itself(scale) and abs(math.log(factor)) > SURPRISE * doubt:
        objections.append(f"{DISAGREES} the run by a factor of {factor:.3g}. It was obeyed: check its value.")
    # One distance fixes one direction, and a wrong focal length stretches the others.
    sigma = math.hypot(map_sigma, scale["focal_sigma"])
    sigma = sigma if sigma < UNKNOWN_SCALE_SIGMA else math.inf
    kept = [w for w in old["warnings"] if not w.startswith((WEAK, DISAGREES)) and NOT_METRES not in w]
    depth_factor = scale["depth_factor"] and factor * scale["depth_factor"]
    return {
        **old,
        "path_length": factor * old["path_length"],
        "maps": [old["maps"][0] | {"scale_sigma": sigma}, *(_carried(m, factor) for m in old["maps"][1:])],
        "scale": scale | {"sigma": sigma, "depth_factor": depth_factor, "references": references},
        "accuracy": old["accuracy"] and _accuracy(old["accuracy"], factor, spread),
        "warnings": [*kept, *objections, *scale_cautions(sigma, ())],
    }, map_sigma


def _corrects_itself(scale: dict[str, Any]) -> bool:
    return any(report["kind"] == DISTANCE for report in scale["references"])


def _superseded(report: dict[str, Any]) -> dict[str, Any]:
    return report | {"used": False, "reason": "a later distance took its place"}


def _held_against(references: list[dict[str, Any]], reading: float, sigma: float) -> tuple[float, list[str]]:
    """The user has the last word on the size, but not on how sure it is."""
    widest, warnings = sigma, []
    for other in references:
        if other["used"] and other["factor"] and other["sigma"]:
            ratio = reading / other["factor"]
            if abs(math.log(ratio)) > CONTRADICTION * math.hypot(sigma, other["sigma"]):
                widest = max(widest, abs(math.log(ratio)) / 2)
                name = NAMES.get(other["kind"], other["kind"])
                warnings.append(f"{DISAGREES} the {name}: it makes the map {ratio:.3g} times as large.")
    return widest, warnings


def _carried(other: dict[str, Any], factor: float) -> dict[str, Any]:
    """A map that never joined the measured one takes its factor on trust."""
    sigma = math.hypot(other["scale_sigma"] or math.inf, math.log(factor))
    return other | {"scale_sigma": sigma if sigma < UNKNOWN_SCALE_SIGMA else None}


def _accuracy(score: dict[str, Any], factor: float, spread: float) -> dict[str, Any]:
    """Needs no truth: at k times the size, se3² = sim3² + (k − 1/scale)² times the paired poses' variance."""
    if score["scale"] is None:
        return score
    best = 1 / score["scale"]
    if not math.isclose(best, 1, abs_tol=1e-5):
        spread = (score["se3"] ** 2 - score["sim3"] ** 2) / (1 - best) ** 2
    se3 = math.sqrt(score["sim3"] ** 2 + spread * (factor - best) ** 2)
    return score | {"se3": se3, "scale": factor * score["scale"]}
