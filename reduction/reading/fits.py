"""FITS: a table of samples, or images of the beam."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from reduction.errors import InputError
from reduction.reading.errors import as_damage
from reduction.reading.grids import Grid, Named, check_same_axes, with_unit
from reduction.reading.limits import check_samples
from reduction.reading.mapping import READING_OPTIONS, FileOptions
from reduction.reading.names import UNKNOWN_UNIT, recognise
from reduction.reading.table import Note, Table, array_table, choose_part

_GIGAHERTZ = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0}
_PAIRS = (("amplitude", "phase"), ("re", "im"))


def open_fits(path: Path, options: FileOptions) -> Table | Grid:
    """The extension named by `file_part`, else a pair of images named as such, else the only one with data."""
    from astropy.io import fits

    with path.open("rb") as file, as_damage("FITS file"), fits.open(file, memmap=False) as hdus:
        if any(isinstance(hdu, fits.GroupsHDU) for hdu in hdus):
            raise InputError("it is UVFITS, which has no beam offsets: write it out with the AIPS task UVHOL")
        last = hdus.fileinfo(len(hdus) - 1)
        if not 0 <= last["datLoc"] + last["datSpan"] - path.stat().st_size < 2880:
            raise InputError("the FITS file is cut short, or has stray bytes at its end")
        filled = [hdu for hdu in hdus if hdu.header.get("NAXIS") and hdu.size]
        if not filled:
            raise InputError("the FITS file has no table and no image")
        if options.file_part is None and (pair := _image_pair(filled, hdus[0].header)):
            return pair
        parts = tuple(hdu.name or "unnamed" for hdu in filled)
        part = choose_part(parts, options.file_part, "extensions")
        if filled[part].is_image:
            return _image(filled[part], hdus[0].header)
        return replace(_table(filled[part], hdus[0].header), parts=parts, part=part)


def _table(hdu: Any, primary: Any) -> Table:
    check_samples(hdu.header["NAXIS2"])
    columns = []
    for column in hdu.columns:
        array = np.asarray(hdu.data[column.name])
        if column.null is not None and array.dtype.kind in "iuf" and not hasattr(column.format, "width"):
            array = np.where(array == column.null * (column.bscale or 1) + (column.bzero or 0), np.nan, array)
        # A table may be one row whose cells are whole arrays.
        columns.append((with_unit(column.name, column.unit or ""), array.ravel() if len(array) == 1 else array))
    length = max(len(array) for _, array in columns)
    columns = [(name, array.ravel()) for name, array in columns if array.size == length]
    if not columns:
        raise InputError("every column of the FITS table has several values in a row: average or choose the channels")
    return array_table("FITS table", columns, notes=_notes(primary, hdu.header))


def _image_pair(hdus: list[Any], primary: Any) -> Grid | None:
    images = [hdu for hdu in hdus if hdu.is_image]
    held = [role.quantity if (role := recognise(hdu.name)) else None for hdu in images]
    if held == [None, "phase"] and images[0].name == "PRIMARY":
        held[0] = "amplitude"
    for pair in _PAIRS:
        if all(held.count(quantity) == 1 for quantity in pair):
            chosen = [images[held.index(quantity)] for quantity in pair]
            first, second = (_image(hdu, primary) for hdu in chosen)
            if first.layers[0][1].shape != second.layers[0][1].shape:
                raise InputError("the two images differ in size")
            check_same_axes(first, second)
            names = [
                quantity if hdu.name == "PRIMARY" else hdu.name for quantity, hdu in zip(pair, chosen, strict=True)
            ]
            layers = [
                (with_unit(name, grid.unit), grid.layers[0][1])
                for name, grid in zip(names, (first, second), strict=True)
            ]
            return Grid("FITS images", layers, first.axes or second.axes, first.notes)
    return None


def _image(hdu: Any, primary: Any) -> Grid:
    check_samples(math.prod(hdu.shape))
    if len(hdu.shape) < 2 or math.prod(hdu.shape[:-2]) != 1:
        raise InputError(f"the image is {' × '.join(map(str, hdu.shape[::-1]))}, and must be a single plane")
    if str(hdu.header.get("CUNIT1", "")).lower() in ("m", "cm", "mm"):
        raise InputError("its axes are lengths, so it is a map of the dish and not a measured beam")
    image = np.asarray(hdu.data, float).reshape(hdu.shape[-2:])
    unit = str(hdu.header.get("BUNIT", "")).lower().removesuffix("/beam")
    return Grid("FITS image", [("", image)], _axes(hdu.header, image.shape), _notes(primary, hdu.header), unit=unit)


def _axes(header: Any, shape: tuple[int, ...]) -> list[Named]:
    """The linear world coordinates of each pixel, named by CTYPE; none if the header has no scale."""
    if not all(f"CRPIX{axis}" in header and (f"CDELT{axis}" in header or _has_cd(header)) for axis in (1, 2)):
        return []
    row, column = np.indices(shape) + 1
    pixels = np.stack([column - header["CRPIX1"], row - header["CRPIX2"]])
    world = np.tensordot(_pixel_matrix(header), pixels, 1)
    axes = []
    for axis, default in ((1, "l"), (2, "m")):
        name, unit = (str(header.get(f"{card}{axis}", "")).strip() for card in ("CTYPE", "CUNIT"))
        heading = with_unit(name or default, unit or ("" if name else UNKNOWN_UNIT))
        axes.append((heading, header.get(f"CRVAL{axis}", 0.0) + world[axis - 1]))
    return axes


def _has_cd(header: Any) -> bool:
    return "CD1_1" in header or "CD1_2" in header


def _pixel_matrix(header: Any) -> Any:
    if _has_cd(header):
        return np.array([[header.get(f"CD{i}_{j}", 0.0) for j in (1, 2)] for i in (1, 2)], float)
    scale = np.diag([float(header["CDELT1"]), float(header["CDELT2"])])
    if turn := math.radians(header.get("CROTA2", 0.0)):
        return np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]]) @ scale
    return scale @ np.array([[header.get(f"PC{i}_{j}", i == j) for j in (1, 2)] for i in (1, 2)], float)


def _notes(primary: Any, header: Any) -> list[Note]:
    """Run-file keys from HIERARCH and COMMENT cards, and the frequency from the usual cards."""
    notes = []
    for card in [*primary.cards, *(header.cards if header is not primary else ())]:
        if card.keyword == "COMMENT":
            notes.append(Note("a COMMENT card", str(card.value)))
        elif len(card.keyword) > 8 or card.keyword.lower() in READING_OPTIONS.keys() - {"receiver"}:
            notes.append(Note(f"card {card.keyword}", f"{card.keyword} = {card.value}"))
        elif card.keyword == "RECEIVER" and str(card.value).lower() in READING_OPTIONS["receiver"].choices:
            notes.append(Note("card RECEIVER", f"receiver = {card.value}"))
    if not any("frequency_ghz" in note.text.lower() for note in notes):
        notes += (_frequency(header) or _frequency(primary))[:1]
    return notes


def _frequency(header: Any) -> list[Note]:
    """Cards that give the frequency in a unit that is not in doubt, best first."""
    found = []
    for axis in (3, 4):
        if str(header.get(f"CTYPE{axis}", "")).startswith("FREQ"):
            offset = (1 - header.get(f"CRPIX{axis}", 1)) * header.get(f"CDELT{axis}", 0)
            found.append((f"CRVAL{axis}", header.get(f"CRVAL{axis}", 0) + offset, header.get(f"CUNIT{axis}") or "Hz"))
    for name in ("FREQ", "FREQUENC", "OBSFREQ", "RESTFRQ", "RESTFREQ"):
        if isinstance(value := header.get(name), int | float):
            stated = re.search(r"\b[kmg]?hz\b", header.comments[name], re.I)
            found.append((name, value, stated[0] if stated else "Hz" if value >= 1e8 else ""))
    return [
        Note(f"card {name}", f"frequency_ghz = {value * _GIGAHERTZ[unit.lower()]:.12g}")
        for name, value, unit in found
        if unit.lower() in _GIGAHERTZ and value > 0
    ]
