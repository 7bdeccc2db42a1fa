"""The axis of a map or a colour bar."""

import math

import pyqtgraph as pg

_LEAST_PIXELS = {"left": 34, "right": 34, "bottom": 46}


class MapAxis(pg.AxisItem):
    """One level of round numbers, kept well apart. pyqtgraph's own choice crowds a small map."""

    def __init__(self, side: str, box: pg.ViewBox | None = None) -> None:
        super().__init__(side, linkView=box, maxTickLength=3)

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        if high == low or not math.isfinite(high - low):
            return []
        least = abs(high - low) * min(_LEAST_PIXELS[self.orientation] / max(pixels, 1), 0.2)
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= least), 0.0)]
