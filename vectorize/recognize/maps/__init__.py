"""What a map needs beyond its strokes: mended contours, noded borders and areas."""
