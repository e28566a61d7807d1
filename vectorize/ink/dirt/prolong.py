"""Where a crumbled line has all but vanished, the few crumbs left still lie exactly on its prolongation."""

import numpy as np

from vectorize.core.arrays import Floats, Mask, Points
from vectorize.raster.bitmap import Bitmap

SHORTEST_PX = 100  # of a track whose direction is sure enough
STRAIGHT_PX = 0.8  # rms distance of a track from its line
FARTHEST = 3.0  # times the track's length
WIDEST_GAP_PX = 180
LANE_PX, LANE_SPREAD = 1.5, 0.004  # half the width in which a crumb is in line, and its gain for each pixel of reach
VERGE_PX = 60  # each side of the lane, where dirt is counted
OWN_PX = 4  # past its end, a crumb is still the track's own
FEWEST_LONE = 4  # crumbs
FALSE_ALARM = 1e-3  # the chance that dirt puts as many in the lane


def bridges_over_lone_crumbs(tracks: list[Points], crumbs: Points, followed: Bitmap, width: float) -> Floats:
    """Segments to paint, as rows of x0, y0, x1, y1 and half the width. `followed` covers the lines that were found."""
    segments, lone = [], ~followed.at(*crumbs.astype(np.int64).T)
    for track in (track for track in tracks if len(track) >= SHORTEST_PX):
        _, spread, (way, _) = np.linalg.svd(track - track.mean(axis=0), full_matrices=False)
        if spread[1] <= STRAIGHT_PX * np.sqrt(len(track)):
            way = way * np.sign(way @ (track[-1] - track[0]))
            for end, outward in (track[0], -way), (track[-1], way):
                if (last := _last_in_line(end, outward, FARTHEST * len(track), crumbs, lone)) is not None:
                    segments.append((*end, *last, width / 2))
    return np.reshape(segments, (-1, 5))


def _last_in_line(end: Points, way: Points, reach: float, crumbs: Points, lone: Mask) -> Points | None:
    from scipy.special import pdtrc

    along, aside = (crumbs - end) @ way, np.abs((crumbs - end) @ (-way[1], way[0]))
    lanes = LANE_PX + LANE_SPREAD * along
    row = np.flatnonzero((along > OWN_PX) & (along < reach) & (aside <= lanes))
    row = row[np.argsort(along[row])]
    row = row[np.maximum.accumulate(np.diff(along[row], prepend=0)) <= WIDEST_GAP_PX]
    own = np.flatnonzero(lone[row])
    if len(own) < FEWEST_LONE or own[0] > 0:  # another line begins straight after a gap: both were drawn so
        return None
    last = row[min(own[-1] + 1, len(row) - 1)]
    dirt = np.count_nonzero(lone & (along > 0) & (along < along[last]) & (aside > lanes) & (aside < VERGE_PX)) + 1
    return crumbs[last] if pdtrc(len(own) - 1, dirt * lanes[last] / VERGE_PX) < FALSE_ALARM else None
