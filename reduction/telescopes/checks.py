"""The rules that a dish's numbers must obey together. Each error carries the key to blame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from reduction.errors import InputError
from reduction.options import Option

if TYPE_CHECKING:
    from reduction.telescopes.description import Legs, Panels, Telescope


def parse_fields(record: object, keys: Mapping[str, Option]) -> None:
    """Check each field of a frozen record alone, and put it in its standard form."""
    for key, described in keys.items():
        value = getattr(record, key)
        object.__setattr__(record, key, described.parse(key, value))
