"""The one name or number of each area, among all the strings in it."""

import re

import numpy as np
import shapely

from vectorize.core.arrays import Ints
from vectorize.core.groups import members
from vectorize.geometry.plane import Geometries
from vectorize.linework.writing import Writing

SAME_SIZE_RATIO = 1.25
SAME_ANGLE_DEGREES = 10.0
NEXT_HEIGHTS = 1.2  # the widest space between the rows or words of one name
MOST_WORDS = 5  # more are a note
LOT = re.compile(r"(out)?(lot|parcel|tract|plot)\s*(no\.?|#)?\s*(\d+[a-z]?|[a-z])", re.IGNORECASE)
DECIMAL = re.compile(r"\d+[.,]\d+")
BORDER_HEIGHTS = 1.2  # a decimal number whose middle is this near a border is that border's length


def name_areas(faces: Geometries, writing: Writing) -> list[str]:
    """A lot's number, or else the largest string in each face with the rows and words that continue it.

    Of equals, the one furthest inside is taken. Lengths, bearings and notes name nothing.
    """
    face, text = writing.inside(faces)
    strings = [writing.texts[n].text for n in text]
    depths = shapely.distance(shapely.boundary(faces)[face], shapely.points(writing.middles[text]))
    plain = np.array([not _is_measure(one) for one in strings], np.bool_)
    decimal = np.array([bool(DECIMAL.fullmatch(one)) for one in strings], np.bool_)
    usable = plain | (decimal & (depths > BORDER_HEIGHTS * writing.heights[text]))
    lots = np.array([bool(LOT.fullmatch(one)) for one in strings], np.bool_)
    chosen = np.zeros(len(face), np.bool_)
    for own in members(face):
        if lots[own].any():
            chosen[own[np.argmax(depths[own] * lots[own])]] = True
            continue
        own = own[usable[own]]
        while len(own) and not chosen[own].any():
            heights = writing.heights[text[own]]
            first = np.argmax(depths[own] * (heights * SAME_SIZE_RATIO > heights.max()))
            name = own[_continuing(text[own], int(first), writing)]
            chosen[name] = sum(len(strings[n].split()) for n in name) <= MOST_WORDS
            own = own if chosen[name[0]] else np.setdiff1d(own, name)
    return writing.read(face[chosen], text[chosen], len(faces))


def lot_numbers(writing: Writing) -> list[shapely.Point]:
    """Where they stand."""
    return [
        shapely.Point(at) for at, text in zip(writing.middles, writing.texts, strict=True) if LOT.fullmatch(text.text)
    ]


def _is_measure(text: str) -> bool:
    """A length or a bearing, as against a lot's number."""
    return any(map(str.isdigit, text)) and any(sign in text for sign in ".,°'\"")


def _continuing(texts: Ints, first: int, writing: Writing) -> list[int]:
    height, angles = writing.heights[texts[first]], np.array([writing.texts[n].angle for n in texts])
    free = np.abs(np.log(writing.heights[texts] / height)) < np.log(SAME_SIZE_RATIO)
    free &= np.abs((angles - angles[first] + 180) % 360 - 180) < SAME_ANGLE_DEGREES
    free &= [not _is_measure(writing.texts[n].text) for n in texts]
    found, areas = [first], writing.areas[texts]
    free[first] = False
    for last in found:
        near = np.flatnonzero(free & shapely.dwithin(areas[last], areas, NEXT_HEIGHTS * height))
        free[near] = False
        found += near.tolist()
    return found
