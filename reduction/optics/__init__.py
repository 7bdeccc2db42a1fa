"""Path lengths, and the forward model from a surface to samples."""
