"""The main window, the open project's state, and the background worker."""
