"""The line work as every recogniser sees it. Points are complex numbers, and questions are asked in batches.

A path is a stroke, or the outline of a fill, as a run of points. A segment joins two of them. Path n starts at end 2n
and stops at end 2n + 1. A station is a distance along a path or a carrier. A tip is an end that meets nothing.

- paths, table: the paths as arrays under one R-tree, and the entities that they come from.
- cells: the segments filed by place, for compiled code.
- alignment: what crosses a line or circle, and what lies along it.
- graph: edges and vertices, built exactly by noding, or by junctions as the drafter meant them.
- chains, gaps, arrowheads: what follows on, what faces what, and what points where.
"""
