"""The refusal that the user can answer."""

from reduction.errors import InputError


class AmbiguousFile(InputError):
    """The file can be read in more than one way. `key` is the reading key that settles it; the window asks instead."""
