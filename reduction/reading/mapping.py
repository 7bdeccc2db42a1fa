"""The answers to what a file leaves open. Each is a `--set` key, and together they can be saved for the next file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from reduction.errors import InputError
from reduction.files import replacing
from reduction.options import Options, option
from reduction.run import RunFacts

FORMAT_VERSION = 1
_LARGEST_FILE = 1_000_000


@dataclass(frozen=True)
class Layout(Options):
    """How to read a file. An empty field is taken from the file itself."""

    file_encoding: str | None = option(
        None, "text", "Encoding", "Such as utf-8, cp1252 or shift_jis. Needed only if names in the file look wrong."
    )
    delimiter: str | None = option(
        None, "choice", "Delimiter", "What separates the cells of a row.",
        choices=("comma", "semicolon", "tab", "space", "bar"),
    )  # fmt: skip
    decimal_mark: str | None = option(
        None, "choice", "Decimal mark", "Whether one and a half is 1.5 or 1,5.", choices=("point", "comma")
    )
    file_part: str | None = option(
        None, "text", "Part", "Which sheet, FITS extension or UVHOL block to read, by name or by number from 1."
    )
    columns: tuple[str, ...] = option(
        (), "names", "Columns", "What each column holds, in order, such as l, m, skip, amplitude, phase_deg."
    )
    angle_unit: str | None = option(
        None, "choice", "Angle unit", "The unit of pointing columns and grid steps that do not name one.",
        choices=("cosine", "rad", "deg", "arcmin", "arcsec"),
    )  # fmt: skip
    amplitude_unit: str | None = option(
        None, "choice", "Amplitude unit", "For amplitudes that do not name one: a voltage, a power, or dB.",
        choices=("linear", "power", "db"),
    )  # fmt: skip
    phase_unit: str | None = option(
        None, "choice", "Phase unit", "For phases that do not name one.", choices=("deg", "rad")
    )
    offsets_of: str | None = option(
        None, "choice", "Offsets are of the",
        "Whether offsets say where the source was from the boresight, or the antenna from the source. "
        "The wrong choice turns the map over.",
        choices=("source", "antenna"),
    )  # fmt: skip
    phase_file: str | None = option(
        None, "text", "Phase file", "The matrix or FITS image of phases that goes with a file of amplitudes."
    )
    grid_step: float | None = option(
        None, "number", "Grid step", "The angle from one sample of a matrix to the next along l, in the angle unit.",
        low=-1e6, high=1e6,
    )  # fmt: skip
    grid_step_m: float | None = option(
        None, "number", "Grid step along m", "If it differs from the step along l. A negative step reverses an axis.",
        low=-1e6, high=1e6,
    )  # fmt: skip
    grid_width: float | None = option(
        None, "number", "Row length", "Samples in each row of a matrix given as one long list. If empty, it is square.",
        low=2, high=1e6,
    )  # fmt: skip
    grid_rows_along: str = option(
        "l", "choice", "Rows run along", "The coordinate that changes from one number to the next.", choices=("l", "m")
    )
    grid_origin: str | None = option(
        None, "choice", "Boresight is",
        "For an even number N of samples, counted from 0: at sample N/2 (after the middle, as for an FFT), at "
        "N/2 - 1 (before), or between the two.",
        choices=("after", "before", "between"),
    )  # fmt: skip
    reference_beam_file: str | None = option(
        None, "text", "Reference beam table", "A file with the reference antenna's measured complex pattern."
    )
    feed_phase_file: str | None = option(
        None, "text", "Feed phase table", "A file with the phase of the feed's own pattern against angle."
    )


READING_OPTIONS = RunFacts.options() | Layout.options()

Answers = dict[str, Any]
"""Values for some of `READING_OPTIONS`: what a saved mapping holds."""


def load_mapping(path: Path | str) -> Answers:
    """The reading keys in a saved mapping."""
    try:
        with Path(path).open("rb") as file:
            answers = tomllib.loads(file.read(_LARGEST_FILE).decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    answers.pop("mapping_version", None)
    return answers


def save_mapping(mapping: Answers, path: Path | str) -> None:
    """Write reading keys as TOML."""
    with replacing(Path(path)) as temporary:
        temporary.write_text(tomli_w.dumps({"mapping_version": FORMAT_VERSION} | mapping), encoding="utf-8")
