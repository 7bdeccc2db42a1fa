"""The reduction pane."""
