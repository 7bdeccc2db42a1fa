"""Descriptions of dishes, and the geometry of their panels and shadows."""
