"""Link each symbol to the text that names it."""

import math
import re
from collections.abc import Sequence

import numpy as np
import shapely

from vectorize.linework.table import Linework
from vectorize.recognize.symbols.verify import Match

REACH_HEIGHTS = 2.5  # between a symbol and its label, in text heights
REACH_UNITS = 1.0  # and in the symbol's units, on top of that
LONGEST = 24  # characters
# The letters that begin the reference designators of IEC 81346, IEEE 315 and GOST 2.710.
DESIGNATORS = {
    "resistor": "R|RV|VR",
    "capacitor": "C",
    "inductor": "L|T",
    "diode": "D|VD|CR|V|LED",
    "battery": "B|BT|BAT|G|GB|E|V",
    "switch": "S|SW|SA|SB|Q|K|KM",
    "lamp": "H|HL|E|EL|L|LA|LP|DS",
    "transistor": "Q|T|TR|VT|V",
    "gate": "U|IC|D|DD|G",
    "valve": "[A-Z]{0,2}V",
    "pump": "P|PU",
    "door": "D",
}
INSET_HEIGHTS = 0.5  # from a text's edge to where its distance is taken
OWN_DESIGNATOR, CODE, WORD, OTHER_DESIGNATOR, NUMBER = 0.7, 1.0, 1.6, 1.8, 4.0  # times a text's distance


def is_designator(text: str, name: str) -> bool:
    letters = DESIGNATORS.get(name.rpartition("_")[2])
    return bool(letters and re.match(rf"-?({letters})([ -]?\d|$)", text))


def find_labels(matches: Sequence[Match], work: Linework) -> list[str]:
    """For each match a label, or an empty string. No text names two symbols."""
    tallest = max((text.height for text in work.writing.texts), default=0.0)
    reaches = [REACH_UNITS * match.pose.scale + REACH_HEIGHTS * tallest for match in matches]
    asked, found = work.writing.index.pairs([match.hull.bounds for match in matches], np.array(reaches))
    gaps = shapely.distance([matches[i].hull for i in asked], work.writing.areas[found])
    offers = []
    for i, j, gap in zip(asked.tolist(), found.tolist(), gaps.tolist(), strict=True):
        match, text = matches[i], work.writing.texts[j]
        remoteness = _remoteness(text.text, match.template.name)
        cost = (
            (gap + INSET_HEIGHTS * text.height)
            / (REACH_UNITS * match.pose.scale + REACH_HEIGHTS * text.height)
            * remoteness
        )
        if cost <= 1:
            offers.append((cost, i, j))
    labels, taken = [""] * len(matches), set()
    for _, i, j in sorted(offers):
        if not labels[i] and j not in taken:
            labels[i] = work.writing.texts[j].text
            taken.add(j)
    return labels


def _remoteness(text: str, name: str) -> float:
    """What the distance to a text is multiplied by: the less like a label it reads, the nearer it must be."""
    if is_designator(text, name):
        return OWN_DESIGNATOR
    if name == "door" or len(text) > LONGEST or not any(map(str.isalnum, text)) or len(text) == 1:
        return math.inf  # a room's name, a note, a sign, or a letter that is part of the symbol
    if name in DESIGNATORS and re.match(r"[A-Z]{1,2}\d", text):
        return OTHER_DESIGNATOR
    if re.search(r"[^\W\d]", text) and re.search(r"\d", text):
        return CODE
    return NUMBER if text.isdigit() else WORD
