"""Delimited text as a table. The sheets of workbooks come this way too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from reduction.arrays import Progress
from reduction.errors import InputError
from reduction.reading.cells import looks_numeric
from reduction.reading.dialect import (
    Dialect,
    Heading,
    count_numbers,
    find_dialect,
    find_heading,
    is_comment,
    sample_rows,
)
from reduction.reading.errors import quoted
from reduction.reading.keys import file_keys
from reduction.reading.lines import Block, Blocks
from reduction.reading.mapping import FileOptions
from reduction.reading.rows import RowParser
from reduction.reading.table import PREVIEW_ROWS, Contents, Note, Table, Wanted

_HEAD_LINES = 200
_MOST_COMMENTS = 5000


def head_of(blocks: Blocks) -> list[str]:
    """The first lines: any comments, and enough others to reach well into the table."""
    head, others = [], 0
    for line in islice((line for block in blocks() for line in block.lines), _MOST_COMMENTS):
        head.append(line)
        others += bool(line.strip()) and not is_comment(line)
        if others >= _HEAD_LINES:
            break
    return head


def text_table(blocks: Blocks, options: FileOptions, source: str, place: str = "line") -> Table:
    """`source` describes the text, and `place` is the word for one of its lines."""
    head = head_of(blocks)
    if not any(line.strip() for line in head):
        raise InputError("it is empty")
    sample = sample_rows(head)
    dialect = find_dialect(sample, options)
    heading = find_heading(head, sample, dialect)
    rows = (dialect.split(line) for line in head[heading.start :] if not is_comment(line))
    preview = list(islice(filter(any, rows), PREVIEW_ROWS))
    notes = [
        Note(f"{place} {number}", line)
        for number, line in enumerate(head, 1)
        if (number <= heading.start and line != heading.line) or is_comment(line)
    ]

    def read(wanted: Wanted, progress: Progress) -> Contents:
        least = _least_cells(dialect, heading, wanted, preview)
        parser = RowParser(dialect, heading, wanted, least_cells=least, place=place)
        for block in _from_line(blocks(), heading.start + 1):
            parser.add(block)
            progress("Reading", block.fraction)
        _check_late_keys(notes, parser.comments, dialect)
        return parser.contents()

    description = source if place == "row" else f"{source}, {dialect.delimiter}-separated"
    return Table(
        description + ", decimal commas" * dialect.decimal_comma, heading.names, preview, read, notes,
        dialect.decimal_comma, short_header=heading.short and place != "row",
        warnings=_skipped_rows(head, heading, dialect, place),
    )  # fmt: skip


def _from_line(blocks: Iterator[Block], first: int) -> Iterator[Block]:
    for block in blocks:
        skipped = max(first - block.first, 0)
        if skipped < len(block.lines):
            yield replace(block, first=block.first + skipped, lines=block.lines[skipped:])


def _least_cells(dialect: Dialect, heading: Heading, wanted: Wanted, preview: Sequence[Sequence[str]]) -> int:
    """A row may leave off trailing remarks, but not numbers: a cell lost further left would shift the others unseen."""
    if dialect.delimiter == "space":
        return len(heading.names)
    numeric = [
        index
        for index in range(len(heading.names))
        if 2 * sum(index < len(row) and looks_numeric(row[index]) for row in preview) > len(preview)
    ]
    return 1 + max([*wanted, *numeric])


def _check_late_keys(notes: Sequence[Note], comments: Sequence[Note], dialect: Dialect) -> None:
    """A key far down the file that the top does not have is the start of another run, or would go unread."""
    known = {note.text.strip() for note in notes}
    for note in [note for note in comments if note.text.strip() not in known][:_MOST_COMMENTS]:
        for key in file_keys([note], dialect.decimal_comma, ())[0]:
            raise InputError(f"{note.place} sets {key} among the rows: keep one run to a file, with its keys on top")


def _skipped_rows(head: Sequence[str], heading: Heading, dialect: Dialect, place: str) -> tuple[str, ...]:
    """With no header to mark the start, a garbled first row cannot be told from a title."""
    above = [] if heading.line else head[: heading.start]
    return tuple(
        f"{place.capitalize()} {number} was taken as a title: {quoted(line)}."
        for number, line in enumerate(above, 1)
        if not is_comment(line) and count_numbers(dialect.split(line))
    )[-1:]
