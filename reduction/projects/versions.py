"""The format's versions, and the steps that bring an old project up to date."""

from collections.abc import Callable
from typing import Any

from reduction.errors import InputError
from reduction.version import VERSION

Members = dict[str, Any]
"""An archive's contents by file name: parsed JSON, text or an array, as the name ends in .json, .toml or .npy."""

MIGRATIONS: tuple[Callable[[Members], Members], ...] = ()
"""The first turns version 1 into 2, the next 2 into 3, and so on. Adding one raises the format's version."""


def format_version() -> int:
    """The version that this program writes."""
    return len(MIGRATIONS) + 1


def readable_version(manifest: Any) -> int:
    """The version that a manifest states, if this program can read it."""
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if type(version) is not int or version < 1:
        raise InputError("it does not state a format version, so it is not a Holodish project")
    if version > format_version():
        raise InputError(
            f"it was saved by a newer Holodish, in format {version}. This is Holodish {VERSION}, which reads up to "
            f"format {format_version()}: update it to open the project"
        )
    return version


def upgrade(members: Members, version: int) -> Members:
    """The members as the current version would have written them."""
    for migrate in MIGRATIONS[version - 1 :]:
        members = migrate(members)
    return members
