"""A georeferenced drawing in another coordinate reference system."""

from dataclasses import replace

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from converters.crs import Reprojection, parse_crs, units_of
from vectorize.errors import OptionError, OutputError
from vectorize.model import Drawing, Placement

SAMPLES_ACROSS = 9  # of the grid to which the nearest affine mapping is fitted


def reprojected(drawing: Drawing, to_crs: str) -> Drawing:
    """The same entities, with a placement that gives easting or longitude first."""
    source = drawing.placement
    target = parse_crs(to_crs)
    if target is None:
        raise OptionError(f"to_crs must name a CRS, such as EPSG:4326, not {to_crs!r}")
    if not (source.georeferenced and source.crs):
        raise OutputError(f"cannot reproject to {to_crs}, since the scan has no georeference with a CRS")
    if target.equals(source.crs, ignore_axis_order=True):
        return drawing
    try:
        warp = Reprojection(source.apply, CRS(source.crs), target)
    except ProjError as error:
        raise OutputError(f"cannot reproject from the scan's CRS to {to_crs}") from error
    shares = np.linspace(0, 1, SAMPLES_ACROSS)
    grid = np.stack(np.meshgrid(shares * drawing.width, shares * drawing.height), axis=2).reshape(-1, 2)
    if not np.isfinite(placed := warp(grid)).all():
        raise OutputError(f"cannot reproject to {to_crs}, since the sheet lies outside it")
    (a, d), (b, e), (c, f) = np.linalg.lstsq(np.column_stack([grid, np.ones(len(grid))]), placed)[0].tolist()
    return replace(drawing, placement=Placement((a, b, c, d, e, f), units_of(target), True, target.to_wkt(), warp))
