"""From centrelines to lines, arcs and curves that meet exactly."""
