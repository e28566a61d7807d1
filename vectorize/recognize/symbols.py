"""Symbols."""

from collections.abc import Sequence

from vectorize.model import Entity, SymbolDefinition


def find_symbols(
    entities: list[Entity], pen: float, own: Sequence[SymbolDefinition], *, built_in: bool
) -> list[Entity]:
    """The entities, with those that form a symbol replaced by it. `own` are the user's definitions."""
    return entities
