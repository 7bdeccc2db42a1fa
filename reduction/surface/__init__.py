"""From aligned phase to surface error, and how far to trust it."""
