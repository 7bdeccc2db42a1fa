"""`holodish reduce` as a whole process: wall time and peak memory. It needs Linux or macOS."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
CASES = ROOT.parent / "shared" / "cases"


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def _python(*words: str | Path) -> Cost:
    """A child starts with its parent's peak memory, so this process must hold no arrays while it measures."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *words], cwd=ROOT, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return Cost(time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


def reduce_cost(run: Path, telescope: str | Path, repeats: int) -> Cost:
    """The median time and the greatest memory."""
    with tempfile.TemporaryDirectory() as out:
        costs = [
            _python("-m", "app.main", "reduce", run, "--telescope", telescope, "--out", out) for _ in range(repeats)
        ]
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def case_cost(name: str) -> Cost | None:
    """Of a reference run; None if the reference runs are absent."""
    folder = CASES / name
    return reduce_cost(folder / "run.csv", folder / "telescope.toml", repeats=7) if folder.is_dir() else None


def simulated_cost(samples: int, *, scattered: bool, telescope: str = "alma-dv", repeats: int = 3) -> Cost:
    """Of a simulated run, read from text."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.csv"
        _python(
            "-c",
            "import holodish, benchmarks.runs as runs; holodish.write_run("
            f"runs.simulated_run({samples}, scattered={scattered}, telescope_name={telescope!r}), {str(path)!r})",
        )
        return reduce_cost(path, telescope, repeats)
