"""Reading all the lettering of one ink: the lines of running text, the strings of components, and the detector's."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vectorize.core.parallel import in_parallel
from vectorize.raster.bitmap import Ink
from vectorize.text.find.angles import turn_between
from vectorize.text.find.balloons import find_balloons
from vectorize.text.find.candidate import Candidate
from vectorize.text.find.detector import find_zones
from vectorize.text.find.evidence import Evidence
from vectorize.text.find.patches import window_of
from vectorize.text.find.separate import Find, Finds, find_lettering
from vectorize.text.find.spotted import LEAST_STRINGS, pair_up, small_height
from vectorize.text.find.strip import Strip
from vectorize.text.fractions.join import read_whole_number, with_fractions
from vectorize.text.fractions.read import read_fractions, without_fractions
from vectorize.text.habits import doubt_unusual
from vectorize.text.partial_numbers import doubt_scraps
from vectorize.text.read.confirm import Scan
from vectorize.text.read.contest import contest
from vectorize.text.read.peers import compare_with_peers
from vectorize.text.read.reading import Reading
from vectorize.text.read.recogniser import DEFAULT_MODEL
from vectorize.text.read.scripts import SUSPECT_STRING, doubt_look_alikes, foreignness
from vectorize.text.read.verdict import Reader, Verdict
from vectorize.text.tesseract import read_other_script, require_languages
from vectorize.text.work import Work

POLLED_LINES, POLLED_HEIGHTS = 3, 12  # of running text, and how much of each, read both ways to settle which way is up
POLLED_STRINGS = 24  # of a drawing, for the same
CLEAN_SHARE = 0.8  # of those are read, on a sheet where a string needs only one reading
TURNED_LEAD = 0.05  # of merit, for running text to be upside down
SHEET_COLUMNS, SHEET_PIXELS = 230_000, 40e6  # that the recogniser is shown of a sheet so large; of a larger one, more
BARE_ALLOWANCE = 0.3  # of a sheet's work: the most for the detector, where the components show no lettering
SQUARE_DEGREES = 5.0
LEVEL_SHARE = 0.1  # of a sheet's strings are level, however many dimensions are read from the right
TURNED_STRINGS, TURNED_LETTERS = 3, 21  # the least that show a sheet to be turned


def find_beside(known: Sequence[Candidate], ink: Ink) -> Finds:
    """The strings of components, apart from the `known` lines of running text."""
    return find_lettering(
        ink.bitmap.with_patches([k.patch for k in known], ink=False) if known else ink.bitmap, ink.pen
    )


def read_sheet(known: Sequence[Candidate], scan: Scan, lang: str | None, share: float) -> list[Verdict]:
    """The strings that are lettering, no two with the same ink.

    `lang` is for Tesseract, if the script needs it. `share` is this ink's part of the work allowed for the sheet.

    Reading is slow, so the strings on which components and detector agree go first, then the detector's others,
    and then those of components that have ink left. Lone characters wait until the sheet's sizes are known.
    """
    if lang:
        require_languages(lang)
    allowance = share * max(1.0, scan.ink.bitmap.width * scan.ink.bitmap.height / scan.ink.zoom**2 / SHEET_PIXELS)
    found = find_beside(known, scan.ink)
    strips = [*map(Strip.of, known), *(find.strip for find in _plain(found))]
    height = small_height(strips, scan.ink)
    fractions = read_fractions(scan, strips, height, found.square)
    if taken := [fraction for fraction in fractions if fraction.text]:
        scan = replace(scan, ink=without_fractions(scan.ink, taken))
        known = _still_inked(known, scan.ink)
        found = find_beside(known, scan.ink)
    plain = _plain(found)
    strips = [*map(Strip.of, known), *(find.strip for find in plain)]
    searched = allowance if len(strips) >= LEAST_STRINGS else min(allowance, BARE_ALLOWANCE)
    zones = find_zones(scan.ink, strips, height, found.square, searched)
    paired, unpaired, zones = pair_up(found.finds, zones)
    reader = Reader(scan, found.square, is_foreign=bool(lang))
    work = Work(scan, allowance * SHEET_COLUMNS, found.sizes.heights)
    polled = (plain or paired)[:: len(plain or paired) // POLLED_STRINGS + 1]
    first = in_parallel(reader.judge, polled)
    sample = list(itertools.chain(*first))
    is_clean = sum(verdict.is_read for verdict in sample) >= CLEAN_SHARE * len(sample)
    reader = replace(reader, scan=replace(scan, is_clean=is_clean))
    work.keep(in_parallel(reader.judge_known, _right_way_up(known, scan)))
    reader = _levelled(reader, [*work.verdicts, *sample])
    if reader.level == found.square:
        work.judged = {id(find.strip): some for find, some in zip(polled, first, strict=True)}
    work.keep(list(itertools.chain(*in_parallel(lambda fraction: read_whole_number(fraction, scan), taken))))
    balloons = [
        Find(s, Evidence.WEAK, spotted=True) for s in find_balloons(scan.ink.bitmap, scan.ink.pen, height, reader.level)
    ]
    work.add(reader, balloons)
    work.add(reader, [find for find in paired if not find.lone])
    work.add(reader, [find for find in unpaired if _stands_alone(find)])
    gathered = work.gather(zones)
    work.add(reader, [find for find in gathered if not find.lone])
    work.add(reader, [find for find in unpaired if not find.lone and not _stands_alone(find)])
    work.add(reader, [find for find in (*paired, *gathered) if find.lone])
    work.add(reader, [find for find in unpaired if find.lone and not (find.cut and find.evidence == Evidence.WEAK)])
    verdicts = doubt_unusual(compare_with_peers(work.verdicts), scan.ink.zoom)
    if lang:
        verdicts = read_other_script(verdicts, scan.ink, lang, reader.level)
    elif scan.recogniser.model.name == DEFAULT_MODEL:
        verdicts = doubt_look_alikes(verdicts)
    verdicts = with_fractions(contest(verdicts), fractions, scan.ink)
    return doubt_scraps(verdicts, [find.strip for find in gathered], scan.ink.bitmap)


def _plain(found: Finds) -> list[Find]:
    return [find for find in found.finds if find.evidence == Evidence.STRONG and not find.cut]


def _still_inked(lines: Sequence[Candidate], ink: Ink) -> list[Candidate]:
    masks = (line.patch.mask & ink.bitmap.crop(*window_of(line.patch)) for line in lines)
    pairs = zip(lines, masks, strict=True)
    return [replace(line, patch=replace(line.patch, mask=mask)) for line, mask in pairs if mask.any()]


def _stands_alone(find: Find) -> bool:
    """Plain lettering, in which the detector sees no part of anything longer."""
    return find.evidence == Evidence.STRONG and not (find.cut or find.spotted or find.lone)


def _levelled(reader: Reader, verdicts: Sequence[Verdict]) -> Reader:
    """The reader turned to the level that the first verdicts show."""
    readings = [v.reading for v in verdicts if v.reading and v.is_read and not v.vertical]
    level = _level([reading for reading in readings if foreignness(reading) < SUSPECT_STRING], reader.level)
    return replace(reader, level=level, is_settled=bool(readings))


def _right_way_up(known: Sequence[Candidate], scan: Scan) -> list[Candidate]:
    """Lines that run the same way are turned together."""
    settled = list(known)
    doubtful = [k for k, line in enumerate(known) if not (line.upright or line.vertical)]
    while doubtful:
        angle = known[doubtful[0]].angle
        group = [k for k in doubtful if abs(turn_between(angle, known[k].angle)) < 45]
        doubtful = sorted(set(doubtful) - set(group))
        lead = 0.0
        for k in sorted(group, key=lambda k: -int(known[k].patch.mask.sum()))[:POLLED_LINES]:
            strip = Strip.of(known[k])
            start, _, bottom, top = strip.box
            strip = strip.between(start, start + POLLED_HEIGHTS * (top - bottom))
            lead += scan.read(strip.turned(180)).merit - scan.read(strip).merit
        for k in group if lead > TURNED_LEAD else ():
            settled[k] = replace(known[k], angle=Strip.of(known[k]).turned(180).angle)
    return settled


def _level(readings: Sequence[Reading], square: float) -> float:
    """Which way level lettering runs: not along `square` if the sheet was scanned on its side or upside down."""
    counts = np.zeros(4)
    for reading in readings:
        turn = turn_between(square, reading.strip.angle)
        if abs(turn_between(0, turn, 90)) < SQUARE_DEGREES:
            counts[round(turn / 90) % 4] += 1
    # Dimensions read from the right may outnumber level text, but then nothing runs the other two ways.
    if counts[0] > LEVEL_SHARE * counts.sum() and 2 * counts[3] < counts.sum():
        return square
    is_clear = counts.max() >= TURNED_STRINGS and 2 * counts.max() > len(readings)
    is_clear &= sum(len(reading.text) for reading in readings) >= TURNED_LETTERS
    return square + 90 * int(counts.argmax()) if is_clear else square
