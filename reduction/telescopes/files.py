"""Telescope files: TOML, with the keys of `reduction.telescopes.keys`."""

import difflib
import os
import tomllib
from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomli_w

from reduction.errors import InputError
from reduction.files import replacing
from reduction.options import unknown_key
from reduction.reading.toml_text import toml_text
from reduction.telescopes.description import Legs, Panels, Telescope
from reduction.telescopes.keys import DISH_KEYS, LEG_KEYS, PANEL_KEYS

SHIPPED = ("vla", "vlba", "alma-dv", "alma-da", "sma", "nrao-12m")

_TOP = "at the top, before any [section]"
_PLACES = {_TOP: DISH_KEYS, "under [legs]": LEG_KEYS, "under [panels]": PANEL_KEYS}
_REQUIRED = {
    *("name", "diameter_m", "focal_length_m"),
    *("angles_deg", "width_m"),
    *("ring_radii_m", "panels_per_ring", "first_edge_deg"),
}


def shipped_telescopes() -> dict[str, Telescope]:
    """The dishes that come with the program, by the names that `load_telescope` takes."""
    return {name: _shipped(name) for name in SHIPPED}


def load_telescope(name_or_path: str | Path) -> Telescope:
    """A shipped telescope by its name, in any letter case, or the one in a file."""
    if isinstance(name_or_path, str) and name_or_path.lower() in SHIPPED:
        return _shipped(name_or_path.lower())
    path = Path(name_or_path)
    if not os.path.lexists(path):
        raise _no_such_telescope(str(name_or_path))
    telescope = parse_telescope(toml_text(path, "telescope"), str(path))
    for key in ("name", "sources", "assumptions"):
        if "\ufffd" in getattr(telescope, key):
            raise InputError(f"{path}: {key} has letters in an unknown code page: save the file as UTF-8", key)
    return telescope


def save_telescope(telescope: Telescope, path: str | Path) -> None:
    with replacing(Path(path)) as temporary:
        temporary.write_text(telescope_text(telescope), encoding="utf-8")


def parse_telescope(text: str, origin: str) -> Telescope:
    """The telescope in a file's text. `origin` names the file in messages."""
    try:
        return _from_tables(tomllib.loads(text))
    except InputError as error:
        raise InputError(f"{origin}: {error}", error.key) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid TOML, as a telescope file must be: {error}") from None


def telescope_text(telescope: Telescope) -> str:
    """The telescope's file. It reads back as an equal telescope."""
    text = _lines(telescope, DISH_KEYS)
    if telescope.legs != Legs():
        text += "\n[legs]\n" + _lines(telescope.legs, LEG_KEYS)
    if telescope.panels:
        text += "\n[panels]\n" + _lines(telescope.panels, PANEL_KEYS)
    return text


def _from_tables(tables: Mapping[str, Any]) -> Telescope:
    values = {key: value for key, value in tables.items() if key not in ("legs", "panels")}
    _check_keys(values, _TOP)
    for section, record in (("legs", Legs), ("panels", Panels)):
        if section in tables:
            if not isinstance(tables[section], dict):
                raise InputError(f"{section} must be a section, headed [{section}]")
            _check_keys(tables[section], f"under [{section}]")
            values[section] = record(**tables[section])
    return Telescope(**values)


def _check_keys(values: Mapping[str, Any], place: str) -> None:
    for key in values:
        if key not in _PLACES[place]:
            home = next((where for where, keys in _PLACES.items() if key in keys), None)
            if home:
                raise InputError(f"{key} belongs {home}, not {place}", key)
            raise unknown_key(key, [*_PLACES[place], "legs", "panels"])
    for key in _PLACES[place]:
        if key in _REQUIRED and key not in values:
            raise InputError(f"{key} is missing: give it {place}", key)


def _lines(record: object, keys: Iterable[str]) -> str:
    values = {key: getattr(record, key) for key in keys}
    return "".join(
        _line(key, value) for key, value in values.items() if key in _REQUIRED or value not in (None, "", ())
    )


def _line(key: str, value: Any) -> str:
    """Lists of numbers are kept to one line, and lists of pairs to one line a pair."""
    if not isinstance(value, tuple):
        return tomli_w.dumps({key: value}, multiline_strings=True)
    if value and isinstance(value[0], tuple):
        return f"{key} = [\n" + "".join(f"    {list(pair)},\n" for pair in value) + "]\n"
    return f"{key} = {list(value)}\n"


def _shipped(name: str) -> Telescope:
    return parse_telescope((files("resources") / "telescopes" / f"{name}.toml").read_text(encoding="utf-8"), name)


def _no_such_telescope(name: str) -> InputError:
    near = difflib.get_close_matches(name.lower(), SHIPPED, n=1)
    advice = f"did you mean {near[0]}?" if near else f"those shipped are {', '.join(SHIPPED)}"
    return InputError(f"there is no telescope file {name}, and no shipped telescope of that name: {advice}")
