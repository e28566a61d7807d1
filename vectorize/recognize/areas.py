"""The faces of a map's line work."""

from collections.abc import Sequence

from vectorize.model import Area, Entity


def find_areas(entities: Sequence[Entity], pen: float) -> tuple[Area, ...]:
    return ()
