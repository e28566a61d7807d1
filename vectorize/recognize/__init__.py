"""From geometry to meaning: hatches, dimensions, symbols, shapes and areas."""
