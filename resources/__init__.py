"""Telescope descriptions, icons and example definitions."""
