"""A georeferenced drawing in another coordinate reference system."""

from dataclasses import replace

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from vectorize.arrays import Points
from vectorize.errors import OptionError, OutputError
from vectorize.model import Drawing, Placement

SAMPLES_ACROSS = 9  # of the grid to which the nearest affine mapping is fitted
_UNITS = {"metre": "m", "foot": "ft", "US survey foot": "ft", "degree": "degree"}


def reprojected(drawing: Drawing, to_crs: str) -> Drawing:
    """The same entities, with a placement that gives easting or longitude first."""
    source = drawing.placement
    try:
        target = CRS.from_user_input(to_crs)
    except ProjError as error:
        raise OptionError(f"to_crs must name a CRS, such as EPSG:4326, not {to_crs!r}") from error
    if not (source.georeferenced and source.crs):
        raise OutputError(f"cannot reproject to {to_crs}, since the scan has no georeference with a CRS")
    if target.equals(source.crs, ignore_axis_order=True):
        return drawing
    try:
        transformer = Transformer.from_crs(source.crs, target, always_xy=True)
    except ProjError as error:
        raise OutputError(f"cannot reproject from the scan's CRS to {to_crs}") from error

    def warp(points: Points) -> Points:
        return np.column_stack(transformer.transform(*source.apply(points).T))

    shares = np.linspace(0, 1, SAMPLES_ACROSS)
    grid = np.stack(np.meshgrid(shares * drawing.width, shares * drawing.height), axis=2).reshape(-1, 2)
    if not np.isfinite(placed := warp(grid)).all():
        raise OutputError(f"cannot reproject to {to_crs}, since the sheet lies outside it")
    (a, d), (b, e), (c, f) = np.linalg.lstsq(np.column_stack([grid, np.ones(len(grid))]), placed)[0].tolist()
    units = _UNITS.get(target.axis_info[0].unit_name, "")
    return replace(drawing, placement=Placement((a, b, c, d, e, f), units, True, target.to_wkt(), warp))
