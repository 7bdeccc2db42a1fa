"""What the commands print."""

import sys
from collections.abc import Iterable, Sequence
from typing import TextIO


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line, even to a console whose code page lacks some of its letters."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def warn(warnings: Iterable[str], source: str = "") -> None:
    for text in warnings:
        say(f"warning: {source}: {text}" if source else f"warning: {text}", sys.stderr)


def say_table(rows: Sequence[Sequence[str]], alignments: str) -> None:
    """Print rows in columns. `alignments` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True))
        say("  ".join(cells).rstrip())
