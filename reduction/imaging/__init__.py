"""From the beam to the aperture field F(x, y)."""
