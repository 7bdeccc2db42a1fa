"""The surface that a set of moves should leave."""

from dataclasses import dataclass

import numpy as np

from reduction.arrays import Floats, Integers
from reduction.panels.results import PanelFit
from reduction.panels.shapes import surface_from_screws
from reduction.surface.results import Surface
from reduction.surface.statistics import obliquity
from reduction.telescopes.layout import NO_PANEL


@dataclass(frozen=True, eq=False)
class Ranking:
    """What the worst N panels alone would gain. The curves run from N = 0 to every panel that has a move."""

    panels: Integers
    """The panels that have a move, the one that gains the dish most first."""
    rms_m: Floats
    ruze_rms_m: Floats


def predict_surface(fit: PanelFit, ordered_m: Floats, error_m: Floats, x: Floats, y: Floats) -> Floats:
    """The map `error_m`, at pixels (x, y), after the ordered moves.

    Each panel's orders are split into a share of its solved moves, which removes that share of `fit.mendable_m`, and a
    remainder. So a panel left alone keeps its measured surface, and one moved as solved keeps only the unmendable part.
    """
    layout, owner = fit.layout, fit.layout.screws.panel
    solved, ordered = np.nan_to_num(fit.adjustment_m), np.nan_to_num(ordered_m)
    size, overlap = (np.bincount(owner, solved * moves, len(layout)) for moves in (solved, ordered))
    share = np.divide(overlap, size, out=np.zeros(len(layout)), where=size > 0)
    panel = layout.locate(x, y)
    predicted = error_m - np.where(panel == NO_PANEL, 0, share[panel]) * np.nan_to_num(fit.mendable_m)
    remainder = ordered - share[owner] * solved
    if remainder.any():
        predicted += np.nan_to_num(surface_from_screws(layout, fit.models, remainder, x, y))
    return predicted


def rank_panels(
    fit: PanelFit, ordered_m: Floats, surface: Surface, predicted_m: Floats, x: Floats, y: Floats, focal_length_m: float
) -> Ranking:
    """Order the panels by the gain that their moves bring, and follow the rms as each is added."""
    layout, seen = fit.layout, np.isfinite(surface.error_m)
    x, y, weight = x[seen], y[seen], surface.weight[seen]
    states = np.stack([surface.error_m[seen], predicted_m[seen]])
    panel = layout.locate(x, y)
    plain = _Moments.of(states, np.ones_like(weight), panel, len(layout))
    path = _Moments.of(states / obliquity(np.hypot(x, y), focal_length_m), weight, panel, len(layout))
    moved = np.unique(layout.screws.panel[np.abs(ordered_m) > 0])
    order = moved[np.argsort(path.changes[1, moved], kind="stable")]
    return Ranking(order, plain.running_rms(order), path.running_rms(order))


@dataclass(frozen=True, eq=False)
class _Moments:
    """A map's weighted mean and mean square, (2,), and what moving each panel adds to them, (2, panels)."""

    start: Floats
    changes: Floats

    @classmethod
    def of(cls, states: Floats, weight: Floats, panel: Integers, count: int) -> "_Moments":
        """`states` is (2, pixels): before and after."""
        before, after = (np.stack([state, state**2]) * (weight / weight.sum()) for state in states)
        on_panel = panel != NO_PANEL
        changes = [np.bincount(panel[on_panel], change[on_panel], count) for change in after - before]
        return cls(before.sum(1), np.array(changes))

    def running_rms(self, order: Integers) -> Floats:
        mean, square = np.cumsum(np.c_[self.start, self.changes[:, order]], axis=1)
        return np.sqrt(np.maximum(square - mean**2, 0))
