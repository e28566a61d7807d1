"""The planar graph of paths as they are drawn: cut wherever they meet or cross, on exactly the same coordinates."""

import numpy as np
import shapely

from vectorize.core.groups import connect
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import pairs_of
from vectorize.linework.graph import Graph
from vectorize.linework.paths import Paths

SNAP_PX = 0.25  # an end this near a path lies on it: flattening moves a curve by up to 0.1
SAME_END_PX = 0.375
ROUNDING_PX = 0.0025


def node_paths(paths: Paths) -> Graph:
    """An edge may also end where nothing meets it; `Graph.merged` joins those."""
    ends, points = paths.ends.ravel(), paths.points.copy()
    group = connect(len(ends), *close_pairs(ends, ends, SAME_END_PX))
    ends = ends[np.unique(group, return_index=True)[1]]  # those that all but coincide move to the first of them
    points[paths.starts[:-1]], points[paths.starts[1:] - 1] = ends[group[::2]], ends[group[1::2]]
    runs, owner = Paths(points, paths.starts).runs
    run, end = shapely.STRtree(shapely.points(pairs_of(ends))).query(runs, "dwithin", SNAP_PX)
    touched, slot = np.unique(run, return_inverse=True)
    if len(run):
        stops = shapely.multipoints(pairs_of(ends[end]), indices=slot)
        runs[touched] = shapely.snap(runs[touched], stops, SNAP_PX + ROUNDING_PX)
    drawn = shapely.length(runs) > 0
    if not drawn.any():
        return Graph.of(Paths.of([]))
    runs, owner = runs[drawn], owner[drawn]
    lines = shapely.get_parts(shapely.union_all(shapely.multilinestrings(runs)))
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    source = owner[shapely.STRtree(runs).query_nearest(middles, all_matches=False)[1]]
    order = np.argsort(source, kind="stable")
    return Graph.of(Paths.from_lines(lines[order]), source[order])
