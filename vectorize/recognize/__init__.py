"""From geometry to meaning: linetypes, hatches, shapes, symbols and dimensions."""
