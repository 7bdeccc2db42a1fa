"""The right answer to a simulated run, in the terms of the screw table."""

from pathlib import Path

import numpy as np

from reduction.arrays import Floats
from reduction.files import replacing
from reduction.telescopes.description import Panels
from reduction.telescopes.layout import layout_of


def true_adjustments(panels: Panels, planes_m: Floats) -> Floats:
    """The move of each screw that would take out these (panels, 3) errors, in metres."""
    screws = layout_of(panels).screws
    a, b, c = planes_m[screws.panel].T
    return -np.asarray(a + b * screws.x + c * screws.y)


def write_truth(panels: Panels, planes_m: Floats, path: Path) -> None:
    """Write CSV with the first columns of `adjustments.csv`."""
    layout = layout_of(panels)
    screws = layout.screws
    rows = zip(screws.panel, screws.name, screws.x, screws.y, true_adjustments(panels, planes_m), strict=True)
    lines = [f"{layout.name[panel]},{name},{x:.4f},{y:.4f},{move * 1e6:.3f}\n" for panel, name, x, y, move in rows]
    with replacing(path) as temporary:
        temporary.write_text("panel,screw,x_m,y_m,adjustment_um\n" + "".join(lines), encoding="utf-8")
