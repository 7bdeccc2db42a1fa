"""A whole reduction: its inputs, and what each stage made of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from reduction.alignment.results import Alignment
from reduction.calibration.beam import Beam
from reduction.imaging.results import Aperture, GriddedBeam
from reduction.panels.results import PanelFit
from reduction.run import Run
from reduction.settings import Settings
from reduction.surface.results import Surface
from reduction.telescopes.description import Telescope

if TYPE_CHECKING:
    from reduction.adjusting.moves import Moves

ILLUSTRATIVE_LAYOUT = "The panel layout of this telescope is illustrative, not the real one: turn no screws by it."


@dataclass(frozen=True, eq=False)
class Reduction:
    """`panels` and `moves` are None for a dish with no panel layout, and while `aperture.problem` is set."""

    run: Run
    telescope: Telescope
    settings: Settings
    beam: Beam
    grid: GriddedBeam
    aperture: Aperture
    alignment: Alignment
    surface: Surface
    panels: PanelFit | None = None
    moves: "Moves | None" = None
    final: bool = True
    """False for a preview, whose screws are missing or come from the map fit. A preview is never exported."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Everything that the reader of this result should know, gravest first."""
        stages = (self.alignment, self.surface, self.aperture, self.grid, self.beam, self.run, self.panels, self.moves)
        texts = [self.aperture.problem] if self.aperture.problem else []
        texts += [text for stage in stages if stage is not None for text in stage.warnings]
        if self.telescope.panels and self.telescope.panels.illustrative:
            texts.append(ILLUSTRATIVE_LAYOUT)
        return tuple(texts)
