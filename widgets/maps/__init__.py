"""The one map view, and its parts."""
