"""The tabs of the reduction pane, one to a file."""
