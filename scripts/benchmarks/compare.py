"""Runs the benchmarks, and prints their figures. Usage: compare.py LPSFLOW [BENCHMARK...]"""

import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import openfoam

ROOT = Path(__file__).resolve().parents[2]
STARTUP = ROOT / "jobs/benchmarks/cavity-startup.toml"


def run(*command: str | Path) -> tuple[str, float]:
    """What a command prints, and the CPU seconds that it takes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, env=openfoam.ENVIRONMENT, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def operator(lpsflow: str, _: Path) -> None:
    small = json.loads(run(lpsflow, "throughput", STARTUP, "--set", "mesh.box.cells=[16,16,16]", "--assembled")[0])
    large = json.loads(run(lpsflow, "throughput", STARTUP)[0])
    print(f"3D Q2 product ({small['instructions']}), in million unknowns a second")
    print(f"  assembled, 16^3 cells    {small['assembled'] / 1e6:6.1f}   {small['entries_per_row']:.0f} entries a row")
    for cells, result in ((16, small), (32, large)):
        speed = result["matrix_free"]
        print(f"  matrix-free, {cells}^3 cells  {speed / 1e6:6.1f}   {speed / small['assembled']:.0f} times as fast")


def startup(lpsflow: str, scratch: Path) -> None:
    ours, theirs = scratch / "lpsflow", scratch / "icoFoam"
    _, our_seconds = run(lpsflow, "run", STARTUP, "--output", ours)
    summary = json.loads((ours / "summary.json").read_text())
    with (ours / "history.csv").open() as history:
        our_energy = float(list(csv.DictReader(history))[-1]["kinetic_energy"])
    openfoam.write_cavity(theirs, cells=64, viscosity=1e-4, step=0.025, end=2)
    run("blockMesh", "-case", theirs)
    _, their_seconds = run("icoFoam", "-case", theirs)
    print("Cavity start-up at Re = 10 000, to t = 2")
    print(f"  icoFoam  {their_seconds:6.1f} CPU s   energy {openfoam.cavity_energy(theirs / '2/U', 64):.5f}")
    print(
        f"  lpsflow  {our_seconds:6.1f} CPU s   energy {our_energy:.5f}   {their_seconds / our_seconds:.1f} times as fast"
    )
    print(f"  lpsflow needs {summary['peak_memory_bytes'] / summary['unknowns']:.0f} bytes an unknown")
    print("  " + ", ".join(f"{name} {seconds:.1f} s" for name, seconds in summary["seconds"].items()))


def reading(lpsflow: str, scratch: Path) -> None:
    print("Reading, joining and checking a text mesh")
    case = scratch / "case.toml"
    case.write_text('mesh.file = "cube.msh"\nflow.viscosity = 1\nboundary.default = "wall"\n')
    for side in (46, 100):
        run("gmsh", "-3", ROOT / "meshes/cube.geo", "-setnumber", "cells", str(side), "-o", scratch / "cube.msh")
        with subprocess.Popen([lpsflow, "check", case, "--ranks", "1"], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            sys.exit("lpsflow check failed")
        print(f"  {side**3:9,} cells  {usage.ru_utime + usage.ru_stime:5.2f} CPU s  {usage.ru_maxrss / 1e3:4.0f} MB")


BENCHMARKS = {"operator": operator, "startup": startup, "reading": reading}


def main() -> None:
    lpsflow, *names = sys.argv[1:]
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"the benchmarks are: {', '.join(BENCHMARKS)}")
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            BENCHMARKS[name](lpsflow, Path(scratch))


if __name__ == "__main__":
    main()
