"""Telling a file's format from its first bytes, whatever its name, and opening it."""

import re
import stat
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from reduction.arrays import Progress
from reduction.errors import InputError
from reduction.reading.errors import ambiguous, as_damage, naming
from reduction.reading.fits import open_fits
from reduction.reading.grids import Grid, is_matrix, matrix_of, paired, partner_of
from reduction.reading.limits import check_bytes
from reduction.reading.lines import find_encoding, text_blocks
from reduction.reading.mapping import FileOptions
from reduction.reading.numpy_files import open_npy, open_npz
from reduction.reading.table import Table
from reduction.reading.text import head_of, text_table
from reduction.reading.uvhol import is_uvhol, uvhol_table
from reduction.reading.workbook import workbook_table

_FOREIGN = {
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"BZh9": "compressed with bzip2: unpack it first",
    b"\xfd7zXZ": "compressed with xz: unpack it first",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file: save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file: save the samples as text, FITS or .npz",
    b"MATLAB": "a MATLAB file: save the samples as text",
    b"%PDF": "a PDF document, not a run",
    b"\x89PNG": "a picture, not a run",
    b"\xff\xd8\xff": "a picture, not a run",
}
_FOREIGN_TEXT = {
    r"\A\s*<[?!a-z]": "XML or HTML",
    r'\A\s*(\{\s*"|\[\s*[\[{])': "JSON",
    r"^\s*focal_length_m\s*=[^\0]*^\s*\[(panels|legs)\]|\Aname\s*=[^\0]*^diameter_m\s*=": "a telescope description",
    r"\Amapping_version\s*=": "a saved mapping",
}


def open_file(path: Path, options: FileOptions, progress: Progress) -> Table | Grid:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("it is a folder, not a file" if path.is_dir() else "it is not an ordinary file")
    check_bytes(status.st_size, "the file")
    with path.open("rb") as file:
        start = file.read(4096)
    for signature, what in _FOREIGN.items():
        if start.startswith(signature):
            raise InputError(f"it is {what}")
    if start.startswith(b"SIMPLE  ="):
        return open_fits(path, options)
    if start.startswith(b"\x93NUMPY"):
        return open_npy(path, options)
    opened = (
        _open_zip(path, options)
        if start.startswith((b"PK\3\4", b"PK\5\6"))
        else _open_text(path, start, options, progress)
    )
    return matrix_of(opened, progress) if isinstance(opened, Table) and is_matrix(opened, options) else opened


def _open_zip(path: Path, options: FileOptions) -> Table | Grid:
    with as_damage("archive"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    check_bytes(sum(member.file_size for member in members), "unpacked, it")
    if any(member.filename.startswith("xl/") for member in members):
        return workbook_table(path, options)
    if members and all(member.filename.endswith(".npy") for member in members):
        return open_npz(path, options)
    if any(member.filename == "project.json" for member in members):
        raise InputError("it is a Holodish project, not a run file: open it as a project")
    raise InputError("it is a zip archive, but not an .xlsx workbook or an .npz file")


def _open_text(path: Path, start: bytes, options: FileOptions, progress: Progress) -> Table:
    encoding = find_encoding(start, options.file_encoding)
    for pattern, what in _FOREIGN_TEXT.items():
        if re.search(pattern, start.decode(encoding, errors="replace"), re.M):
            raise InputError(f"it is {what}, not a table of samples")
    blocks = partial(text_blocks, path, encoding)
    if is_uvhol(head_of(blocks)):
        return uvhol_table(blocks, options, progress)
    return text_table(blocks, options, f"Text in {encoding.upper()}")


def beside(path: Path, name: str) -> Path:
    """A file that a key names: looked for beside the run, then from the working folder."""
    if "\0" in name:
        raise InputError(f"{name!r} is not a file's name")
    near = path.parent / name
    return near if near.exists() or not Path(name).exists() else Path(name)


def with_phases(path: Path, grid: Grid, options: FileOptions, progress: Progress) -> Grid:
    """Complete a lone matrix of amplitudes from `phase_file`, or from the file beside it that is named to match."""
    if grid.layers[0][0]:
        return grid
    partner = beside(path, options.phase_file) if options.phase_file else partner_of(path)
    if partner is None:
        raise ambiguous(
            "it holds a single quantity, so if these are amplitudes the phases are missing", "phase_file", "FILE"
        )
    with naming(partner.name, "phase_file"):
        phases = open_file(partner, replace(options, phase_file=str(partner), file_part=None), progress)
        if not isinstance(phases, Grid) or phases.layers[0][0]:
            raise InputError("it is not a single matrix or image")
    pair = paired(grid, phases, partner.name)
    found = () if options.phase_file else (f"The phases were read from {partner.name}, found by its name.",)
    return replace(pair, warnings=pair.warnings + found)
