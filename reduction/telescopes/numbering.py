"""The names that observatories give their panels."""

from __future__ import annotations

from string import ascii_lowercase
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reduction.telescopes.description import Panels


def panel_names(panels: Panels) -> tuple[str, ...]:
    """Each panel's name: inner ring first, and round each ring from its first edge."""
    counts = panels.panels_per_ring
    places = [(ring, place) for ring, count in enumerate(counts) for place in range(count)]
    match panels.numbering:
        case "ring-panel":
            return tuple(f"{ring + 1}-{place + 1}" for ring, place in places)
        case "letter":
            return tuple(f"{ascii_lowercase[ring]}_{place + 1}" for ring, place in places)
        case "serial":
            return tuple(str(number) for number in range(1, len(places) + 1))
        case "sector":
            return _sector_names(counts, places)


def _sector_names(counts: tuple[int, ...], places: list[tuple[int, int]]) -> tuple[str, ...]:
    """Each panel of ring 1 opens a sector. 3-21 is sector 3, ring 2, first panel; with two-digit parts, 3-2-1."""
    joint = "-" if max(len(counts), max(counts) // counts[0]) > 9 else ""
    split = ((ring, *divmod(place, counts[ring] // counts[0])) for ring, place in places)
    return tuple(f"{sector + 1}-{ring + 1}{joint}{place + 1}" for ring, sector, place in split)
