"""Stacked fractions. The recogniser reads a row, so it takes 2¼ for 24: they are found and read before all else."""
