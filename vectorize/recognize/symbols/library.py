"""The built-in library: each figure with the ranges of its proportions, and with what may lie around it."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from vectorize.geometry.plane import Spots
from vectorize.recognize.symbols import figures
from vectorize.recognize.symbols.figures import HUMP_UNITS, WIRE_UNITS
from vectorize.recognize.symbols.template import Figure, Template

UNEVEN_UNITS = 0.15
MOST_WAVES = 8
BLADE_DEGREES = (12.0, 62.0)


def uneven(count: int, length: float, askew: float, points: Spots) -> Spots:
    """How a hand strays over `count` motifs: in their pitch, from the axis, and in their height.

    `askew` weighs how far the wires may lie off the axis.
    """
    phase = np.pi * (points.real / length).clip(0, 1) * np.arange(1, min(count, MOST_WAVES) + 1)[:, None]
    beyond = (np.array([-points.real, points.real - length]) / WIRE_UNITS).clip(0, 1)  # the wires
    ways = np.sin(phase), 0.6j * np.sin(phase), 1.5j * points.imag * np.cos(phase[:3]), 1j * askew * beyond
    return UNEVEN_UNITS * np.vstack(ways)


@cache
def chain_template(form: str, count: int = 0) -> Template:
    """The symbols that are found from chains of chords. `count` is the number of humps, peaks or legs."""
    if form in ("switch", "contacts"):
        ranges: tuple[tuple[float, float], ...] = (0.8, 1.7), BLADE_DEGREES
        draw: Callable[..., Figure] = figures.switch if form == "switch" else figures.contact_switch
        ranges += ((0.05, 0.28),) * (form == "contacts")
        return Template("switch", draw, ranges, wired=2, strays=3, clutter=0.5, plain=True, free_ends=1, evidence=0.5)
    run = partial(Template, wired=2, strays=2, clutter=0.15, plain=True, sizes=(5.5, 130))
    if form == "coil":
        return run(
            "inductor",
            partial(figures.coil, count),
            ((0.2, 0.7),),
            warps=partial(uneven, count, count * HUMP_UNITS, 0.0),
        )
    pitch, end = (0.15, 1.3), (0.0, 0.8)
    draw, ranges = (figures.sawtooth, (pitch,)) if form == "sawtooth" else (figures.zigzag, (pitch, end, end))
    return run(
        "resistor", partial(draw, count), ranges, warps=partial(uneven, count, (count - 1) * sum(pitch) / 2, 2.0)
    )


@cache
def built_in_templates() -> tuple[Template, ...]:
    one = ((0, 1),)
    gap, bubble, inputs = (0.1, 0.6), (0.06, 0.2), (0.15, 0.38)
    spread, reach = (0.22, 0.4), (0.35, 0.9)
    or_sizes = (0.9, 1.5), (0.08, 0.25), (0.06, 0.17), inputs
    gates = (
        ("and", "nand", figures.and_outline, ((0.3, 0.95), inputs)),
        ("or", "nor", partial(figures.or_outline, False), or_sizes),
        ("xor", "xnor", partial(figures.or_outline, True), (*or_sizes, (0.1, 0.25))),
    )
    return (
        Template(
            "resistor", figures.box_resistor, ((1.9, 4.2),), wired=2, strays=1, plain=True, couples=((0, 1), (0, 2))
        ),
        Template("capacitor", figures.plates, (gap, (0.88, 1.12)), wired=2, free_ends=2, plain=True, couples=one),
        Template(
            "capacitor", figures.curved_plates, ((0.1, 0.4), (0.1, 0.28)), wired=2, free_ends=2, plain=True, couples=one
        ),
        Template("battery", figures.plates, (gap, (0.3, 0.72)), wired=2, free_ends=2, plain=True, couples=one),
        *(
            Template(
                "battery",
                partial(figures.cells, count),
                ((0.12, 0.4), (0.3, 0.72), (0.12, 0.45)),
                wired=2,
                free_ends=2,
                couples=one,
            )
            for count in (2, 3, 4)
        ),
        *(
            Template(
                "diode",
                partial(figures.diode, filled),
                ((0.6, 1.3), (0.7, 1.3)),
                wired=2,
                strays=2,
                clutter=0.1,
                detailed=True,
                couples=((0, 3), (1, 2)),
            )
            for filled in (False, True)
        ),
        *(
            Template(
                "ground",
                partial(figures.earth, count),
                ((0.1, 0.35), (0.1, 0.5)),
                wired=1,
                free_ends=2,
                sizes=(7, 130),
                couples=one,
            )
            for count in (3, 4)
        ),
        Template("ground", figures.chassis, ((0.25, 0.6), (0.1, 0.45)), wired=1, plain=True, couples=((0, 1), (0, 2))),
        Template("lamp", figures.lamp, wired=1, plain=True, couples=((0, 1), (1, 2))),
        Template(
            "transistor",
            figures.transistor,
            ((0.05, 0.3), (0.4, 0.9), (0.4, 0.8)),
            wired=3,
            free_ends=2,
            strays=2,
            clutter=0.5,
            detailed=True,
            plain=True,
            couples=one,
        ),
        Template(
            "transistor",
            figures.cased_transistor,
            ((-0.55, -0.1), (0.9, 1.5), (0.05, 0.4), (0.25, 0.7), (0.5, 0.9)),
            wired=1,
            strays=7,
            clutter=0.3,
            detailed=True,
            couples=((0, 1), (1, 2)),
        ),
        *(
            Template(
                "transistor",
                draw,
                ranges,
                wired=3,
                strays=4,
                clutter=0.5,
                detailed=True,
                plain=True,
                free_ends=2,
                couples=one,
            )
            for draw, ranges in (
                (partial(figures.field_effect, 1.0), (spread, reach)),
                (figures.field_effect, ((0.5, 1.05), spread, reach, (0.1, 0.3))),
            )
        ),
        *(
            Template(
                f"{names[inverted]}_gate",
                partial(figures.gate, outline, inverted),
                sizes + (bubble,) * inverted,
                wired=3,
                strays=2,
                clutter=0.12,
                lettered=True,
                couples=((0, 1), (0, 2), (1, 2)),
            )
            for *names, outline, sizes in gates
            for inverted in (False, True)
        ),
        Template(
            "not_gate",
            partial(figures.gate, figures.triangle_outline, True),
            ((0.7, 1.3), bubble),
            wired=2,
            couples=one,
        ),
        *(
            Template(
                "valve",
                partial(figures.valve, filled),
                ((0.55, 1.3),),
                strays=3,
                clutter=0.25,
                plain=True,
                couples=couples,
            )
            for filled, couples in enumerate((((2, 3), (2, 0)), ((0, 1),), ((0, 1),)))
        ),
        Template("valve", figures.three_way_valve, ((0.75, 1.3),), strays=2, clutter=0.1, couples=((2, 3), (2, 0))),
        *(
            Template("pump", figures.pump, (heel,), strays=2, couples=((0, 1), (1, 2)))
            for heel in ((-0.3, 0.2), (-0.65, -0.3))
        ),
        *(
            Template(
                "door",
                figures.door,
                (opening,),
                strays=8,
                clutter=clutter,
                lettered=True,
                plain=True,
                to_scale=True,
                evidence=evidence,
                sizes=(12, 400),
                couples=one,
            )
            # A shallow arc that ends on a line is common on any drawing, and a quarter circle about its end is not.
            for opening, clutter, evidence in (((80.0, 100.0), 1.0, 2), ((28.0, 62.0), 0.3, 1))
        ),
    )
