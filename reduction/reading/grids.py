"""Matrices and images: a beam on a grid, laid out as a table with a row for each sample."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reduction.arrays import Floats, Progress
from reduction.errors import InputError
from reduction.reading.errors import ambiguous
from reduction.reading.limits import check_samples
from reduction.reading.mapping import FileOptions
from reduction.reading.names import UNKNOWN_UNIT
from reduction.reading.table import Note, Table, array_table, first_rows

ROWS_WARNING = (
    "The matrix was read with l changing along each row, and m from row to row. The other way round would mirror the "
    "map: set grid_rows_along to say which."
)
MOST_TABLE_COLUMNS = 15
"""Bare numbers in more columns than this are a matrix."""
_LEAST_SIDE = 4
_MOST_ELONGATION = 3

Named = tuple[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Grid:
    """Arrays of one shape: (rows, columns), or one long list."""

    description: str
    layers: Sequence[Named]
    """One unnamed layer is amplitudes or phases that lack their partner."""
    axes: Sequence[Named] = ()
    """The two coordinates of every sample, if the file gives them."""
    notes: Sequence[Note] = ()
    warnings: tuple[str, ...] = ()
    unit: str = ""
    """Of an unnamed layer."""
    decimal_comma: bool = False


def is_matrix(table: Table, options: FileOptions) -> bool:
    """Whether a table of bare numbers is a matrix of one quantity, not columns of several."""
    if any(table.names) and len(table.names) > 1:
        return False
    if options.phase_file or options.grid_step is not None:
        return True
    return len(table.names) == 1 or (len(table.names) > MOST_TABLE_COLUMNS and not options.columns)


def matrix_of(table: Table, progress: Progress) -> Grid:
    filled = [index for index in range(len(table.names)) if any(any(row[index : index + 1]) for row in table.preview)]
    contents = table.read(dict.fromkeys(range(max(filled, default=0) + 1), "number"), progress)
    if contents.ending == "clipped":
        raise InputError("it is cut short: the last line stops in the middle of a number")
    matrix = np.stack(list(contents.columns.values()), 1).squeeze()
    if _has_labels(matrix):
        raise InputError("its first row and column look like coordinates: remove them, and give grid_step")
    layers, warnings = [("", np.atleast_1d(matrix))], table.warnings + contents.warnings
    return Grid(table.description, layers, (), table.notes, warnings, decimal_comma=table.decimal_comma)


def _has_labels(matrix: Floats) -> bool:
    """Whether the first row and column, and not the second row, rise or fall in even steps."""
    if matrix.ndim != 2 or min(matrix.shape) <= _LEAST_SIDE:
        return False
    top, left, second = (np.diff(line[1:]) for line in (matrix[0], matrix[:, 0], matrix[1]))
    even = [steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.05, atol=0) for steps in (top, left, second)]
    return even == [True, True, False]


def preview_of(grid: Grid) -> tuple[list[str], list[tuple[str, ...]]]:
    """The headings and first rows of a grid that has no coordinates yet."""
    return [name or "value" for name, _ in grid.layers], first_rows([array.ravel() for _, array in grid.layers])


def partner_of(path: Path) -> Path | None:
    """The file beside this one that has "phase" in its name where this has "amp"."""
    for word in ("phase", "pha", "phs", "Phase", "PHASE", "PHA"):
        name = re.sub("amplitude|ampl|amp", word, path.name, flags=re.I)
        if name != path.name and path.with_name(name).is_file():
            return path.with_name(name)
    return None


def paired(amplitude: Grid, phase: Grid, phase_name: str) -> Grid:
    """One grid from the files of amplitudes and of phases."""
    first, second = amplitude.layers[0][1], phase.layers[0][1]
    if first.shape != second.shape:
        sizes = [" × ".join(map(str, each.shape)) for each in (first, second)]
        raise InputError(f"it has {sizes[0]} numbers but {phase_name} has {sizes[1]}: one may be cut short")
    if np.array_equal(first, second):
        raise InputError(f"{phase_name} holds the same numbers as the amplitudes", "phase_file")
    check_same_axes(amplitude, phase)
    layers = [(with_unit("amplitude", amplitude.unit), first), (with_unit("phase", phase.unit), second)]
    notes = [*amplitude.notes, *phase.notes]
    description = f"{amplitude.description}, with phases from {phase_name}"
    return replace(
        amplitude, description=description, layers=layers, notes=notes, warnings=amplitude.warnings + phase.warnings
    )


def check_same_axes(first: Grid, second: Grid) -> None:
    for (_, ours), (_, theirs) in zip(first.axes, second.axes, strict=False):
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=0, atol=1e-5 * np.ptp(ours)):
            raise InputError("the two images are not on the same grid")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def grid_table(grid: Grid, options: FileOptions) -> Table:
    """A stated `grid_step` takes the place of any coordinates in the file."""
    check_samples(grid.layers[0][1].size)
    axes, warnings = grid.axes, grid.warnings
    if not axes or options.grid_step is not None:
        shape = _shape(grid.layers[0][1].shape, options)
        axes = _stepped_axes(shape, options)
        if options.grid_rows_along is None:
            warnings += (ROWS_WARNING,)
    columns = [(name, array.ravel()) for name, array in (*axes, *grid.layers)]
    return array_table(grid.description, columns, notes=grid.notes, warnings=warnings, decimal_comma=grid.decimal_comma)


def _shape(shape: tuple[int, ...], options: FileOptions) -> tuple[int, ...]:
    count = math.prod(shape)
    if len(shape) == 1 or options.grid_row_length is not None:
        length = options.grid_row_length or math.isqrt(count)
        if options.grid_row_length is None and length**2 != count:
            cause = f"its {count:,} numbers do not make a square, so it is cut short or its rows have another length"
            raise ambiguous(cause, "grid_row_length", "NUMBER")
        if length % 1 or count % length:
            raise InputError(f"its {count:,} numbers do not fill rows of {length:g}", "grid_row_length")
        shape = (count // int(length), int(length))
    elif max(shape) > _MOST_ELONGATION * min(shape):
        cause = f"its {shape[0]} lines of {shape[1]} numbers may be longer rows, wrapped"
        raise ambiguous(cause, "grid_row_length", "NUMBER")
    if min(shape) < _LEAST_SIDE:
        raise InputError(f"a matrix of {shape[0]} × {shape[1]} is too small to be a beam map")
    return shape


def _stepped_axes(shape: tuple[int, ...], options: FileOptions) -> list[Named]:
    if options.grid_step is None:
        cause = f"the {shape[0]} × {shape[1]} matrix does not give the angle between its samples"
        raise ambiguous(cause, "grid_step", "NUMBER --set angle_unit=UNIT")
    if 0 in (options.grid_step, options.grid_row_step):
        raise InputError("a grid step cannot be zero", "grid_row_step" if options.grid_step else "grid_step")
    along, across = np.meshgrid(
        _axis(shape[1], options.grid_step, options.grid_origin),
        _axis(shape[0], options.grid_row_step or options.grid_step, options.grid_origin),
    )
    l, m = (across, along) if options.grid_rows_along == "m" else (along, across)
    return [(with_unit("l", UNKNOWN_UNIT), l), (with_unit("m", UNKNOWN_UNIT), m)]


def _axis(count: int, step: float, origin: str) -> Floats:
    centre = {"after": count // 2, "before": (count - 1) // 2, "between": (count - 1) / 2}[origin]
    return (np.arange(count) - centre) * step
