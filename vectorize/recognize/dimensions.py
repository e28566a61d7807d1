"""Dimensions and leaders."""

from vectorize.model import Entity


def find_dimensions(entities: list[Entity], pen: float) -> list[Entity]:
    """The entities, with those that form a dimension or a leader replaced by it."""
    return entities
