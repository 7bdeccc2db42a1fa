"""Numbers as the planner writes them."""

_UNITS = ((365 * 86_400.0, "years"), (86_400.0, "days"), (3600.0, "h"), (60.0, "min"))


def figure_text(value: float) -> str:
    """Three significant figures, or the whole number if it has more."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"


def micron_text(length_m: float) -> str:
    return f"{figure_text(length_m * 1e6)} µm"


def duration_text(seconds: float) -> str:
    """A time in the largest unit of which it has two."""
    for size, name in _UNITS:
        if seconds >= 2 * size:
            return f"{figure_text(seconds / size)} {name}"
    return f"{figure_text(seconds * 1e3)} ms" if 0 < seconds < 1 else f"{figure_text(seconds)} s"
