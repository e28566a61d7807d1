"""Lettering: told from graphics, grouped into strings and read."""
