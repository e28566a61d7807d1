"""The drawing's true scale, from its dimensions."""

from collections.abc import Sequence

from vectorize.model import Entity, ScaleReport


def find_scale(entities: Sequence[Entity]) -> ScaleReport:
    return ScaleReport(None, 0, ())
