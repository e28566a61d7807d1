"""Shapes, tables and what connects them."""

from dataclasses import dataclass

from vectorize.model import Connection, Entity, Shape, Table


@dataclass(frozen=True)
class Structure:
    entities: list[Entity]
    """With each loop that shares no edge as one closed polyline."""
    shapes: tuple[Shape, ...] = ()
    tables: tuple[Table, ...] = ()
    connections: tuple[Connection, ...] = ()


def find_structure(entities: list[Entity], pen: float) -> Structure:
    return Structure(entities)
