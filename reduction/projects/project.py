"""Everything that a user would be sorry to lose."""

from dataclasses import dataclass, field

from reduction.options import require_type
from reduction.planning.plan import Plan
from reduction.run import Run
from reduction.settings import Settings
from reduction.telescopes.description import Telescope


@dataclass(frozen=True)
class Project:
    """The inputs of a piece of work. Results are not kept, since they follow from these."""

    plan: Plan = field(default_factory=Plan)
    run: Run | None = None
    telescope: Telescope | None = None
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        require_type("plan", self.plan, Plan)
        require_type("settings", self.settings, Settings)
        for name, record in (("run", Run), ("telescope", Telescope)):
            if (given := getattr(self, name)) is not None:
                require_type(name, given, record)
