"""Reading a run from a file."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reduction.arrays import Progress, no_progress
from reduction.errors import InputError
from reduction.reading.mapping import READING_OPTIONS, Answers
from reduction.run import Run, RunFacts, Samples

READING_KEYS = frozenset(READING_OPTIONS)


def read_run(
    path: Path | str,
    *,
    mapping: Answers | None = None,
    values: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Run:
    """Read a run file. `values` override `mapping`, which overrides the file's own keys."""
    path = Path(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    lines = raw.decode().splitlines()
    pairs = (line[1:].partition("=") for line in lines if line.startswith("#") and "=" in line)
    keys = {key.strip(): value for key, _, value in pairs} | dict(mapping or {}) | dict(values or {})
    header, *rows = (line for line in lines if line and not line.startswith("#"))
    names = header.split(",")
    kinds = {names.index("kind"): lambda word: word == "boresight"} if "kind" in names else None
    column = dict(zip(names, np.loadtxt(rows, delimiter=",", converters=kinds).T, strict=True))
    if "re" in column:
        value = column["re"] + 1j * column["im"]
    else:
        amplitude = column["amplitude"] if "amplitude" in column else 10 ** (column["amplitude_db"] / 20)
        value = amplitude * np.exp(
            1j * (column["phase_rad"] if "phase_rad" in column else np.radians(column["phase_deg"]))
        )
    direct = "l" in column
    pointing = np.stack([column["l"], column["m"]] if direct else np.radians([column["az_deg"], column["el_deg"]]), 1)
    marks = {name: column[name] != 0 for name in ("kind", "flag", "attenuated") if name in column}
    samples = Samples(
        pointing, value, "lm" if direct else "azel", column.get("time_s"), marks.get("kind"), column.get("sigma"),
        marks.get("flag"), marks.get("attenuated"),
    )  # fmt: skip
    return Run(samples, RunFacts().with_values(keys), path.name, hashlib.sha256(raw).hexdigest())
