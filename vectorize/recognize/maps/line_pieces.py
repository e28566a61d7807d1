"""The pieces that a map's lines may be made of, each as a trail of its own."""

from collections.abc import Sequence

import numpy as np
import shapely

from vectorize.core.arrays import Mask
from vectorize.core.groups import members
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import Spots, path_of, spots, steps_of, unit
from vectorize.linework.paths import Paths
from vectorize.model import Fill, Stroke, TextLine
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.components import find_components
from vectorize.recognize.maps.trails import DASH_PENS, Trail, are_inked

STRAIGHT_CHORD = 0.97  # the distance between a ruled stroke's ends, over its length
RULED_PENS, RULED_NEIGHBOURS = 22.0, 4  # so many parallel strokes this near make a pattern
RULED_SINE, RULED_SLACK_PENS = 0.02, 0.25  # how parallel: a base, and a distance over the stroke's length
BESIDE_PENS = 2.0  # a nearer stroke is in the same row
PERIOD_PENS = 25.0  # a dashed line has a gap in each such length, even among other ink
BARE_SHARE = 0.08  # of its length; a line with less is only worn
BARE_TONE = 0.5  # of the mean along the stroke
STIPPLE_DOTS = 4  # within RULED_PENS
DOT_PENS = 0.5  # of centreline
DASH_WIDTH_PENS, DASH_RATIO = 1.7, 1.6  # a mark that is no wider, and so many times as long, may be a dash


def stroke_pieces(strokes: Sequence[Stroke], work: Paths, ink: Ink) -> list[Trail]:
    """The open strokes, but for the long ones of patterns. `work` has their paths."""
    if not strokes:
        return []
    gaps, pen, trails = _gaps_in_ink(work, ink), ink.pen, []
    ruled = are_ruled(work, pen, RULED_PENS * pen)
    for n in np.flatnonzero(work.ends[:, 0] != work.ends[:, 1]).tolist():
        stroke, extent = strokes[n], work.lengths[n]
        own = [gap + stroke.width for gap in gaps.get(n, ())]
        worn = not stroke.pattern and sum(gaps.get(n, ())) < BARE_SHARE * extent
        own = own if len(own) * PERIOD_PENS * pen > extent and not worn else []
        solid, dash = not own and extent > DASH_PENS * pen, max(extent - sum(own), 0) / (len(own) + 1)
        dotted = own and dash < DOT_PENS * pen  # more often a row of a stipple than a line
        if not dotted and not (ruled[n] and (own or solid)):
            trails.append(Trail(work[n], stroke.width, [stroke], own, solid, dash=dash, ruled=ruled[n]))
    return trails


def blot_pieces(fills: Sequence[Fill], pen: float) -> list[Trail]:
    """Dashes that were traced as small solids. Where many lie together they are a stipple, and start no line."""
    axes = [(fill, _dash_axis(path_of(fill), pen, 0.0)) for fill in fills if fill.kind in ("region", "dot")]
    blots = [(fill, axis) for fill, axis in axes if axis is not None]
    middles = np.array([axis.mean() for _, axis in blots], complex)
    crowds = np.bincount(close_pairs(middles, middles, RULED_PENS * pen)[0], minlength=len(blots))
    return [
        Trail(axis, pen, [fill], dash=abs(axis[1] - axis[0]), ruled=crowd > STIPPLE_DOTS)
        for (fill, axis), crowd in zip(blots, crowds.tolist(), strict=True)
        if crowd <= STIPPLE_DOTS or abs(axis[1] - axis[0]) > DOT_PENS * pen
    ]


def lettered_pieces(lines: Sequence[TextLine], ink: Ink, pen: float) -> list[Trail]:
    """Dashes that went with a string, as if they were its hyphens."""
    trails = []
    for line in lines:
        if any(map(str.isalpha, line.text)) and not any(map(str.isdigit, line.text)):
            continue
        box = shapely.Polygon(line.polygon).buffer(pen, join_style="mitre")
        left, top, right, bottom = (round(side) for side in box.buffer(2 * pen).bounds)
        parts = find_components(Bitmap.from_mask(ink.bitmap.crop(left, top, right, bottom)))
        for n in range(len(parts.areas)):
            y, first, last = parts.runs_of(np.arange(len(parts.areas)) == n).T
            outline = np.concatenate([first + 1j * (y + 0.5), last + 1j * (y + 0.5)]) + complex(left, top)
            if shapely.contains_xy(box, outline.real, outline.imag).all():
                axis = _dash_axis(outline, pen, DASH_RATIO)
                trails += [] if axis is None else [Trail(axis, pen, dash=abs(axis[1] - axis[0]))]
    return trails


def label_pieces(lines: Sequence[TextLine]) -> list[Trail]:
    """The axis of each string, along which a line runs on."""
    corners = (spots(line.polygon) for line in lines)
    return [Trail((at[:2] + at[:1:-1]) / 2, 0.0, label_height=abs(at[3] - at[0])) for at in corners]


def _dash_axis(outline: Spots, pen: float, least_ratio: float) -> Spots | None:
    middle = outline.mean()
    way = np.exp(0.5j * np.angle(np.square(outline - middle).sum()))
    local = (outline - middle) / way
    length, width = np.ptp(local.real), np.ptp(local.imag)
    if width > DASH_WIDTH_PENS * pen or not max(least_ratio * width, DOT_PENS * pen) < length < DASH_PENS * pen:
        return None
    half = max(length - width, DOT_PENS * pen / 2) / 2
    return np.asarray(middle + way * ((local.real.min() + local.real.max()) / 2 + np.array([-half, half])))


def _gaps_in_ink(work: Paths, ink: Ink) -> dict[int, list[float]]:
    """The lengths of bare paper along each path that has any. Some dashes were mended as if they were wear."""
    path, share = steps_of(work.lengths.astype(np.int64) + 1, closed=True)
    along = work.end_stations[path, 0] + share * work.lengths[path]
    at = work.at(along)
    aside = 0.5j * ink.pen * unit(work.at(along + 0.5) - at)
    probes = at + np.multiply.outer((-1, 0, 1), aside)
    inked = are_inked(ink.bitmap, probes).any(axis=0)
    if ink.tone is not None:
        rows, columns = ink.tone.shape
        tone = ink.tone[
            probes.imag.astype(np.int64).clip(0, rows - 1), probes.real.astype(np.int64).clip(0, columns - 1)
        ]
        tone = tone.max(axis=0)
        inked &= tone > BARE_TONE * (np.bincount(path, tone) / np.bincount(path))[path]
    inked |= share % 1 == 0
    starts, stops = np.flatnonzero(np.diff(inked)).reshape(-1, 2).T
    return {int(path[starts[own[0]]]): (stops - starts)[own].tolist() for own in members(path[starts])}


def are_ruled(work: Paths, pen: float, reach: float) -> Mask:
    """The straight strokes of a pattern, which have several parallel ones within `reach`."""
    chords = work.ends[:, 1] - work.ends[:, 0]
    straight = np.flatnonzero(np.abs(chords) > STRAIGHT_CHORD * work.lengths)
    counts = (work.lengths[straight] / reach).astype(np.int64) + 1
    own, share = steps_of(counts)
    path = straight[own]
    at, ways = work.ends[path, 0] + (share + 0.5 / counts[own]) * chords[path], unit(chords[path])
    a, b = close_pairs(at, at, reach)
    slack = RULED_SINE + RULED_SLACK_PENS * pen / np.maximum(work.lengths[path], 3 * pen)
    beside = np.abs(((at[b] - at[a]) * ways[a].conj()).imag) > BESIDE_PENS * pen
    beside &= np.abs((ways[a] * ways[b].conj()).imag) < np.minimum(slack[a], slack[b])
    neighbours = np.bincount(path[a[beside]], minlength=len(work)) / np.bincount(path, minlength=len(work)).clip(1)
    return neighbours >= RULED_NEIGHBOURS
