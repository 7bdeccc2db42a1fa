"""Keeps the reduction in step with the open project: the maps first, then a preview of the screws, then the screws."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from app.window.worker import Worker
from reduction.arrays import Progress
from reduction.calibration.beam import Beam
from reduction.errors import Cancelled, InputError
from reduction.projects.project import Project
from reduction.results import Reduction
from reduction.run import Run
from reduction.settings import Settings
from reduction.telescopes.description import Telescope
from widgets.reducing.outcome import Outcome

if TYPE_CHECKING:
    from reduction.pipeline import Pipeline

Inputs = tuple[Run, Telescope, Settings]

_STEPS = ("maps", "preview", "reduce")
"""Methods of `Pipeline`, quickest first."""
_DRAWING_MS = 40
"""The pause after each step, in which the GUI thread can draw its result without waiting for the interpreter."""
_MOST_SAMPLES_MAPPED_TWICE = 200_000


class _Lane:
    """A worker, and the pipeline that only its thread touches."""

    def __init__(self, worker: Worker) -> None:
        self.worker = worker

    @cached_property
    def _pipeline(self) -> "Pipeline":
        from reduction.pipeline import Pipeline

        return Pipeline()

    def reduce(self, step: str, inputs: Inputs, progress: Progress) -> Reduction:
        return getattr(self._pipeline, step)(*inputs, progress)

    def calibrate(self, inputs: Inputs, progress: Progress) -> Beam:
        return self._pipeline.beam(*inputs)


class Reducer(QObject):
    """The solver can take a second to notice that it was cancelled. So that new maps need not wait for that, it has a
    lane of its own, in which it makes the maps again; a run too large for that to pay keeps to one lane.
    """

    changed = Signal(object)
    """The new `Outcome`."""

    def __init__(self, mapping: Worker, solving: Worker, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.outcome = Outcome()
        self._mapping, self._solving = _Lane(mapping), _Lane(solving)
        self._lane = self._mapping
        self._inputs: Inputs | None = None
        self._steps: list[str] = []
        self._pause = QTimer(self, singleShot=True, interval=_DRAWING_MS)
        self._pause.timeout.connect(self._take_step)

    def follow(self, project: Project) -> None:
        """Start again if anything that the reduction depends on has changed."""
        before, inputs = self._inputs, _inputs_of(project)
        if inputs == before:
            return
        self._inputs = inputs
        self._pause.stop()
        if inputs is None:
            self._lane.worker.drop()
            self._publish(Outcome())
        elif before is None or inputs[0].samples is not before[0].samples or inputs[1] != before[1]:
            # The window has a whole page to lay out for a new run, and does that sooner alone.
            self._lane.worker.drop()
            self._steps = list(_STEPS)
            self._publish(Outcome(working=True))
            self._pause.start()
        else:
            solved = self.outcome.exportable and _differ_in_moves_alone(inputs, before)
            self._start(_STEPS[-1:] if solved else _STEPS, self._outdated())

    def restart(self) -> None:
        if self._inputs is not None:
            self._start(_STEPS, self._outdated())

    def _outdated(self) -> Outcome:
        return Outcome(self.outcome.reduction, self.outcome.beam, stale=self.outcome.beam is not None, working=True)

    def _start(self, steps: tuple[str, ...], meanwhile: Outcome) -> None:
        self._steps = list(steps)
        self._publish(meanwhile)
        self._take_step()

    def _take_step(self) -> None:
        self._pause.stop()
        if (inputs := self._inputs) is None:
            return
        step = self._steps.pop(0)
        apart = not self._steps and len(inputs[0].samples) <= _MOST_SAMPLES_MAPPED_TWICE
        self._lane.worker.drop()
        self._lane = self._solving if apart else self._mapping
        self._lane.worker.submit(partial(self._lane.reduce, step, inputs), self._on_result, self._on_failure)

    def _on_result(self, reduction: Reduction) -> None:
        more = bool(self._steps) and not reduction.final
        self._publish(Outcome(reduction, reduction.beam, working=more))
        if more:
            self._pause.start()

    def _on_failure(self, message: str) -> None:
        error = self._lane.worker.error
        if isinstance(error, Cancelled):
            self._publish(replace(self.outcome, working=False, cancelled=True))
            return
        key = error.key if isinstance(error, InputError) else None
        refused = replace(self.outcome, working=False, error=message, error_key=key)
        maps_stand = refused.reduction is not None and (not refused.stale or key is not None)
        if maps_stand or not isinstance(error, InputError) or self._inputs is None:
            self._publish(refused)
            return
        # The samples are the first place to look for the cause.
        without_maps = Outcome(error=message, error_key=key)
        self._lane.worker.submit(
            partial(self._lane.calibrate, self._inputs),
            lambda beam: self._publish(replace(without_maps, beam=beam)),
            lambda _: self._publish(without_maps),
        )

    def _publish(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.changed.emit(outcome)


def _inputs_of(project: Project) -> Inputs | None:
    if project.run is None or project.telescope is None or project.run.facts.frequency_ghz is None:
        return None
    return project.run, project.telescope, project.settings


def _differ_in_moves_alone(first: Inputs, second: Inputs) -> bool:
    return first[0] is second[0] and replace(first[2], moves=second[2].moves) == second[2]
