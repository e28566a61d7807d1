"""The crowded contours of a topographic sheet, traced from its grey levels before anything is thresholded."""
