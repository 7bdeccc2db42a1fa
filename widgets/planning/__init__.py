"""The planning pane."""
