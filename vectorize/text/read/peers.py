"""Reading by likeness. One hand or one font made a sheet's lettering, so equal characters look alike on it.

This is a second opinion that owes nothing to the recogniser's habits: a 4 that it takes for 9 in every view still
looks like the sheet's other fours.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from vectorize.core.arrays import Floats
from vectorize.text.find.strip import Strip
from vectorize.text.read.character_ink import TALL, cells_of
from vectorize.text.read.recogniser import Character
from vectorize.text.read.verdict import Verdict
from vectorize.text.read.vote import disputed, is_value, revised

SIDE, ROWS, BLUR = 20, 14.0, 1.1  # of a character's picture, of the character in it, and its blur, in pixels
MOST_PEERS = 1500
NEAREST = 2  # peers, whose mean distance is that of their character
UNLIKE_RATIO = 1.35  # a character is doubted if it is so much further from its own kind than from another
LIKE_RATIO = 1.2  # and is plainly of its own kind if it is so much further from any other
LEAST_SUPPORT = 0.4  # of a word that likeness may settle
FAR = 0.45  # between pictures of unit length: a kind that is no nearer is no rival
BEYOND_DOUBT = 0.997  # a confidence that no likeness outweighs
_KINDS = str.maketrans("OIl", "011")


def compare_with_peers(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """A value is disputed if a character looks more like the sheet's others of another kind, and is settled if most
    readings agree on it and every character looks plainly like its own kind."""
    characters, pictures = [], []
    for verdict in verdicts:
        if verdict.reading and not verdict.vertical and any(map(_is_open, verdict.reading.characters)):
            letters = [c for c in verdict.reading.characters if c.text != " "]
            cells = cells_of(letters, verdict.strip)
            for c, cell, alone in zip(letters, cells.tolist(), np.bincount(cells)[cells] == 1, strict=True):
                if alone and _is_open(c) and c.text.translate(_KINDS) in TALL and not c.text.islower():
                    characters.append(c)
                    pictures.append(_picture(verdict.strip, cell))
    own, rival = _distances(np.array(pictures), characters)
    odd = set(map(id, itertools.compress(characters, np.isfinite(own) & (rival < FAR) & (own > UNLIKE_RATIO * rival))))
    usual = set(map(id, itertools.compress(characters, (own < FAR) & (LIKE_RATIO * own < rival))))

    def judged(word: list[Character]) -> list[Character]:
        if is_value(word) and any(id(c) in odd and c.confidence < BEYOND_DOUBT for c in word):
            return disputed(word)
        if len(word) > 1 and all(id(c) in usual for c in word):
            return [replace(c, disputed=False, support=1.0) for c in word]
        return word

    return [replace(v, reading=revised(v.reading, judged)) if v.reading else v for v in verdicts]


def _is_open(character: Character) -> bool:
    return not character.disputed or (character.is_sound and character.support > LEAST_SUPPORT)


def _picture(strip: Strip, cell: int) -> Floats:
    own = strip.owners == cell
    along, up = strip.places[own], strip.pixels[1, own]
    scale = ROWS / (np.ptp(up) + 1)
    points = (up - (up.min() + up.max()) / 2) * scale, (along - along.mean()) * scale
    rows, columns = (np.clip(values + SIDE / 2, 0, SIDE - 1).astype(np.int64) for values in points)
    counts = np.bincount(rows * SIDE + columns, minlength=SIDE**2).reshape(SIDE, SIDE).astype(np.float64)
    picture = cv2.GaussianBlur(counts, (0, 0), BLUR).ravel()
    return np.asarray(picture / (float(np.linalg.norm(picture)) or 1.0), np.float64)


def _distances(pictures: Floats, characters: Sequence[Character]) -> tuple[Floats, Floats]:
    """From each to the undisputed characters of its own kind, and to those of the nearest other kind."""
    own, rival = np.full((2, len(characters)), np.inf)
    peers = np.flatnonzero([not c.disputed for c in characters])
    if len(peers) <= NEAREST:
        return own, rival
    kinds, peers = np.array([c.text.translate(_KINDS) for c in characters]), peers[:: len(peers) // MOST_PEERS + 1]
    apart = np.sqrt((2 - 2 * pictures @ pictures[peers].T).clip(0))
    apart[peers, np.arange(len(peers))] = np.inf
    for kind in np.unique(kinds):
        if (columns := kinds[peers] == kind).sum() > NEAREST:
            distance = np.partition(apart[:, columns], NEAREST, axis=1)[:, :NEAREST].mean(axis=1)
            own = np.where(kinds == kind, distance, own)
            rival = np.where(kinds == kind, rival, np.minimum(rival, distance))
    return own, rival
