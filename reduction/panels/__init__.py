"""From the surface to a move for every screw."""
