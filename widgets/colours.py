"""Colour scales for maps, and the colours that carry a meaning on the light and the dark palette."""

from functools import cache
from typing import Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QPalette

MapKind = Literal["surface", "phase", "amplitude"]
Tone = Literal["good", "note", "warning", "error"]

_DIVERGING = ("#14356e", "#2563ae", "#5b9bd0", "#b0d0e8", "#f8f7f4", "#f6c3a4", "#e2805c", "#bb3432", "#700f22")
_CYCLIC = ("#2e1a3a", "#54409a", "#5b7fc0", "#9dbdd0", "#ece8e6", "#d6ae92", "#bb6754", "#852a54", "#2e1a3a")
_TONES = {
    "good": ("#1a7340", "#62cf8e"),
    "note": ("#1f5fb5", "#82b4f7"),
    "warning": ("#8f5700", "#f0b94f"),
    "error": ("#b3261e", "#ff8d85"),
}


@cache
def colour_map(kind: MapKind) -> pg.ColorMap:
    """Diverging for `surface` (red is toward the focus), cyclic for `phase`, perceptual for `amplitude`."""
    if kind == "amplitude":
        return pg.colormap.get("viridis")
    stops = {"surface": _DIVERGING, "phase": _CYCLIC}[kind]
    return pg.ColorMap(np.linspace(0, 1, len(stops)), stops)


def is_dark(palette: QPalette) -> bool:
    return palette.window().color().lightness() < 128


def tone_colour(tone: Tone, palette: QPalette) -> QColor:
    """A colour for text of this tone that reads on the palette."""
    return QColor(_TONES[tone][is_dark(palette)])


def blend(ground: QColor, ink: QColor, share: float) -> QColor:
    """`ground`, moved by `share` of the way to `ink`."""
    pairs = ((ground.red(), ink.red()), (ground.green(), ink.green()), (ground.blue(), ink.blue()))
    red, green, blue = (round(start + share * (end - start)) for start, end in pairs)
    return QColor(red, green, blue)


def muted(palette: QPalette) -> QColor:
    """The colour of captions and axes."""
    return blend(palette.base().color(), palette.text().color(), 0.72)
