"""Several runs in the window: before against after, and averages."""
