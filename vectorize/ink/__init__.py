"""From pixels to ink: thresholds, colours, specks, components and solid regions."""
