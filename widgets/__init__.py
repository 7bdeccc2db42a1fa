"""Qt views. They show results and emit edits; the physics is in `reduction`."""
