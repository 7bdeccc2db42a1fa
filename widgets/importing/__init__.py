"""The import dialog: for files that do not say everything about themselves."""
