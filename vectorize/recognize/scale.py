"""The drawing's true scale, from the agreement of its dimensions' values with their lengths on the sheet."""

import re
from collections.abc import Sequence

import numpy as np

from vectorize.core.arrays import Floats, Mask
from vectorize.model import Dimension, Drawing, Entity, ScaleReport, Text
from vectorize.options import MM_PER_UNIT
from vectorize.recognize.values import in_metres, parse_value, without_strays

STRETCH = 0.01  # of a length, by which paper and scanners distort it
SLIP_HEIGHTS = (0.1, 0.25)  # text heights by which an end is misplaced: on a plot, and on a sheet drawn by hand
TELLING_SLIPS = 10.0  # a shorter dimension agrees with many scales, and counts for less
SLIP_SPREADS = 5.0  # times the sheet's median misfit
VIEW_RATIOS = (2.0, 2.5, 4.0, 5.0, 10.0, 20.0, 25.0, 50.0, 100.0)  # between the scales of a sheet's views
POINT_RATIOS = (10.0, 100.0)  # whole numbers that are so much too large have likelier lost their decimal marks
VIEW_RATIO_SHARE = 0.03
SCANNER_DPIS = (150.0, 200.0, 300.0, 400.0, 600.0)
MOST_TRIALS = 200  # the longest dimensions, each of which proposes a scale
_RATIO = re.compile(r"(?<![\d.,:])(\d+(?:[.,]\d)?) ?: ?(\d+(?:[.,]\d)?)(?![\d:])")


def find_scale(entities: Sequence[Entity], units: str = "mm") -> ScaleReport:
    """The scale that most dimensions agree on. Those of a detail view neither agree nor disagree.

    The result is in `units`. So are bare numbers, unless they agree with others that are stated in inches.
    """
    sized = {i: e for i, e in enumerate(entities) if isinstance(e, Dimension) and e.kind != "angular" and e.value}
    values = np.array([_in_mm(dimension, units) for dimension in sized.values()]) / MM_PER_UNIT[units]
    lengths = np.array([dimension.measured for dimension in sized.values()])
    heights = np.array([dimension.text.height for dimension in sized.values()])
    inches = np.array([_in_mm(dimension, "in") for dimension in sized.values()]) / MM_PER_UNIT[units]
    if best_agreement(inches, lengths, heights)[1].sum() > best_agreement(values, lengths, heights)[1].sum():
        values = inches
    if (
        metres := as_building_plan([(e.text.text, e.value or 0.0) for e in sized.values()], lengths, heights)
    ) is not None:
        values = metres * MM_PER_UNIT["m"] / MM_PER_UNIT[units]
    scale, agreeing = best_agreement(values, lengths, heights)
    stated = _stated_ratios(entities)
    odd, rival = ~agreeing, 0
    untried = odd.copy()
    for _ in VIEW_RATIOS:
        if not untried.any():
            break
        other, members = best_agreement(values[untried], lengths[untried], heights[untried])
        view = np.flatnonzero(untried)[members]
        untried[view] = False
        lost_points = other > scale and _is_among(other / scale, POINT_RATIOS) and not (values[view] % 1).any()
        usual = VIEW_RATIOS if len(view) > 1 and not lost_points else ()
        if _is_among(other / scale, (*usual, *stated)):
            odd[view] = False
        else:
            rival = max(rival, len(view))
    count = int(agreeing.sum())
    if count <= max(rival, 1) or odd.sum() > (count if count < 4 else 2 * count):
        lone = _at_full_size(values * MM_PER_UNIT[units], lengths, heights)
        if lone is None:
            return ScaleReport(None, count if count > 1 else 0, ())
        scale, count, odd = float(values[lone] / lengths[lone]), 1, np.arange(len(values)) != lone
    return ScaleReport(scale, count, tuple(i for i, is_odd in zip(sized, odd, strict=True) if is_odd))


def advise_on_scale(drawing: Drawing, units: str) -> str:
    """A line for the summary, if the dimensions agree on another size than the one that was written."""
    report = find_scale(drawing.entities, units)
    if not report.units_per_pixel or report.agreeing < 2 or drawing.placement.georeferenced:
        return ""
    factor = report.units_per_pixel / drawing.placement.pixel_size
    if abs(factor - 1) <= STRETCH:
        return ""
    return f"{report.agreeing} dimensions agree that true size is {factor:.4g} times this; --scale auto writes it"


def as_building_plan(stated: Sequence[tuple[str, float]], lengths: Floats, heights: Floats) -> Floats | None:
    """The values in metres, if more of them agree when whole numbers are taken as centimetres and the rest as metres.

    `stated` are the texts with their numbers.
    """
    plain, metres = np.array([(number, in_metres(text, number)) for text, number in stated]).reshape(-1, 2).T
    changed = plain != metres
    if changed.all() or not changed.any():
        return None
    agreeing = best_agreement(metres, lengths, heights)[1]
    # Where sizes below 1 have a decimal point, a whole number that agrees has only lost its own.
    both = min(len(set(metres[agreeing & part])) for part in (changed, ~changed)) >= 2
    mixed = both and metres[agreeing & ~changed].min() >= 1
    return metres if mixed and agreeing.sum() > best_agreement(plain, lengths, heights)[1].sum() else None


def best_agreement(values: Floats, lengths: Floats, heights: Floats) -> tuple[float, Mask]:
    """The units per pixel that suit the most dimensions, and which those are. `heights` are of their texts."""
    if not len(values):
        return 0.0, np.zeros(0, np.bool_)
    trials = (values / lengths)[np.argsort(-lengths, kind="stable")[:MOST_TRIALS]]
    allowed = STRETCH * lengths + SLIP_HEIGHTS[1] * heights
    misfits = np.abs(values / trials[:, None] - lengths) / allowed
    weights = np.minimum(lengths / allowed / TELLING_SLIPS, 1)
    members = misfits[np.argmax(np.where(misfits <= 1, 1 - 0.3 * misfits, 0) @ weights)] <= 1
    scale = float(values[members] @ values[members] / (values[members] @ lengths[members]))
    misfit = np.abs(values / scale - lengths)
    slip = np.clip(SLIP_SPREADS * np.median(misfit[members]), SLIP_HEIGHTS[0] * heights, SLIP_HEIGHTS[1] * heights)
    close = misfit <= STRETCH * lengths + slip
    members = close if close.any() else members
    return float(values[members] @ values[members] / (values[members] @ lengths[members])), members


def _at_full_size(values: Floats, lengths: Floats, heights: Floats) -> int | None:
    """Of one or two dimensions, the only one that is long, and life-size in mm at a scanner's usual resolution.

    Few wrong values would be, so this stands in for a second dimension that agrees.
    """
    dpis = lengths / values * MM_PER_UNIT["in"]
    usual = np.abs(dpis[:, None] / SCANNER_DPIS - 1).min(axis=1) <= STRETCH
    found = np.flatnonzero(usual & (SLIP_HEIGHTS[0] * heights <= STRETCH * lengths))
    return int(found[0]) if len(found) == 1 and len(values) <= 2 else None


def _in_mm(dimension: Dimension, bare: str) -> float:
    stated = value.unit if (value := parse_value(without_strays(dimension.text.text))) else None
    return (dimension.value or 0.0) * MM_PER_UNIT[stated or bare]


def _stated_ratios(entities: Sequence[Entity]) -> list[float]:
    """The ratios between the scales that are written on the sheet, such as 2:1 under a detail."""
    found = (match for e in entities if isinstance(e, Text) for match in _RATIO.findall(e.text.replace(",", ".")))
    scales = {1.0} | {float(a) / float(b) for a, b in found if float(a) and float(b)}
    return [a / b for a in scales for b in scales if a > b]


def _is_among(ratio: float, ratios: Sequence[float]) -> bool:
    return any(abs(max(ratio, 1 / ratio) / each - 1) <= VIEW_RATIO_SHARE for each in ratios)
