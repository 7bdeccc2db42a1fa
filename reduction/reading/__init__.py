"""Turning the files that people have into a `Run`: open as a table, say what its columns mean, take the samples."""
