"""Starts and times programs, and reads what lpsflow leaves."""

import csv
import json
import os
import resource
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
STARTUP = "benchmarks/cavity-startup"
ENVIRONMENT = {
    "WM_PROJECT_DIR": "/usr/share/openfoam",
    "OMP_NUM_THREADS": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    **os.environ,
}
# The activities of `summary.json` that are no part of a step.
ONE_OFF = {"setup", "checkpoints", "output"}


def run(*command: str | Path, environment: Mapping[str, str] | None = None) -> tuple[str, float]:
    """What a command prints, and the CPU seconds that it takes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        command, env={**ENVIRONMENT, **(environment or {})}, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def column(path: Path, name: str) -> list[float]:
    """The cells that are not empty."""
    lines = (line for line in path.read_text().splitlines() if not line.startswith("#"))
    return [float(row[name]) for row in csv.DictReader(lines) if row[name]]


def case_flags(case: str, overrides: Sequence[str]) -> list[str]:
    return [str(ROOT / f"jobs/{case}.toml"), *(f"--set={change}" for change in overrides)]


def cube(cells: int) -> str:
    return f"mesh.box.cells=[{cells},{cells},{cells}]"


@dataclass
class Result:
    folder: Path
    cpu_seconds: float
    summary: dict[str, Any]

    def history(self, name: str) -> list[float]:
        return column(self.folder / "history.csv", name)

    def mean(self, name: str) -> float:
        values = self.history(name)[1:]
        return sum(values) / len(values)

    def step_seconds(self) -> float:
        return float(
            sum(spent for name, spent in self.summary["seconds"].items() if name not in ONE_OFF) / self.summary["steps"]
        )

    def bytes_each(self) -> float:
        return float(self.summary["peak_memory_bytes"] / self.summary["unknowns"])


@dataclass
class Bench:
    program: str
    scratch: Path

    def solve(self, case: str, *overrides: str, ranks: int = 1, mpi_flags: Sequence[str] = ()) -> Result:
        folder = self.scratch / f"run{len(list(self.scratch.iterdir()))}"
        launcher = ["mpirun", "-n", str(ranks), *mpi_flags] if ranks > 1 else []
        _, seconds = run(*launcher, self.program, "run", *case_flags(case, overrides), "--output", folder)
        return Result(folder, seconds, json.loads((folder / "summary.json").read_text()))

    def seconds_within(self, limit: float, case: str, *overrides: str) -> float | None:
        """The CPU seconds of a run, unless it fails or outlasts the `limit`."""
        flags = [*case_flags(case, overrides), "--overwrite", "--output", str(self.scratch / "trial")]
        try:
            return run("timeout", "--signal=KILL", f"{limit + 1}", self.program, "run", *flags)[1]
        except SystemExit:
            return None
