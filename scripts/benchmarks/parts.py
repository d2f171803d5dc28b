"""Benchmarks of lpsflow by itself: its operator, and how its cost and memory scale."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from runs import ROOT, STARTUP, Bench, case_flags, cube, run


def operator(bench: Bench) -> None:
    def measure(case: str, *overrides: str, flags: tuple[str, ...] = (), instructions: str = "") -> Any:
        command = bench.program, "throughput", *case_flags(case, overrides), *flags
        return json.loads(run(*command, environment={"LPSFLOW_SIMD": instructions})[0])

    def show(name: str, found: Any) -> None:
        share = f"{found['flops'] / found['peak_flops']:.0%} of the peak" if "flops" in found else ""
        print(
            f"  {name:12} {found['instructions']:7} {found['unknowns']:9,} unknowns {found['in_place'] / 1e6:6.1f}   {share}"
        )

    small = measure(STARTUP, cube(16), flags=("--assembled",))
    print(
        f"The core: {small['peak_flops'] / 1e9:.1f} Gflop/s of multiply-adds, {small['bandwidth'] / 1e9:.1f} GB/s from memory"
    )
    print("The product in 3D, in million unknowns a second")
    show("Q2 box", small)
    for degree, cells, refine in ((1, 64, 4), (2, 32, 3), (3, 22, 2), (4, 16, 2), (5, 12, 2)):
        show(f"Q{degree} box", measure(STARTUP, cube(cells), f"discretization.degree={degree}"))
        show(f"Q{degree} curved", measure("pipe", f"mesh.refine={refine}", f"discretization.degree={degree}"))
    if small["instructions"] == "avx512":
        show("Q2 box", measure(STARTUP, instructions="avx2"))
    ours, theirs = small["matrix_free"], small["assembled"]
    print(
        f"  From vector to vector on 16^3 cells: {ours / 1e6:.1f}, and {theirs / 1e6:.2f} assembled, a ratio of {ours / theirs:.0f}"
    )


def sizes(bench: Bench) -> None:
    print("Twenty steps of the start-up at equal CFL")
    for cells in (16, 32, 64):
        result = bench.solve(STARTUP, cube(cells), f"time={{step={0.8 / cells},end={16 / cells}}}")
        cost = 1e9 * result.step_seconds() / result.summary["unknowns"]
        print(
            f"  {result.summary['unknowns']:9,} unknowns: {cost:.0f} ns a step and {result.bytes_each():.0f} bytes for each"
        )


def ranks(bench: Bench) -> None:
    print("Two ranks against one, in wall time; the median of three pairs")
    for case, overrides in ((STARTUP, []), ("taylor-green", ["time.end=2", "output={}"])):
        pairs = [[bench.solve(case, *overrides, ranks=count) for count in (1, 2)] for _ in range(3)]
        whole = statistics.median(one.summary["wall_seconds"] / two.summary["wall_seconds"] for one, two in pairs)
        steps = statistics.median(one.step_seconds() / two.step_seconds() for one, two in pairs)
        print(f"  {case}: {whole:.2f} times as fast, and {steps:.2f} in the steps alone")


def many_ranks(bench: Bench) -> None:
    print("The start-up on more ranks than cores")
    one, sixteen = (bench.solve(STARTUP, "time.end=0.5", ranks=count) for count in (1, 16))
    eight = bench.solve(STARTUP, cube(64), "time={step=0.0125,end=0.25}", ranks=8)
    memory = [result.summary["peak_memory_bytes"] / 1e6 for result in (one, eight)]
    print(
        f"  {memory[0]:.0f} MB on 32^3 cells and 1 rank; {memory[1]:.0f} MB on 64^3 and 8, a ratio of {memory[1] / memory[0]:.2f}"
    )
    for name in ("momentum_iterations", "pressure_iterations"):
        print(f"  {name}: {one.mean(name):.2f} on 1 rank, {sixteen.mean(name):.2f} on 16")
    lines = run(bench.program, "check", *case_flags(STARTUP, []), "--ranks", "16")[0].splitlines()
    print(*(f"  {line.strip()}" for line in lines if "imbalance" in line), sep="\n")


def messages(bench: Bench) -> None:
    """By Open MPI's own monitor. The difference of two runs leaves out set-up and output."""

    def count(steps: int) -> list[list[int]]:
        prefix = bench.scratch / f"monitor{steps}"
        settings = {"enable": "2", "enable_output": "3", "filename": str(prefix)}
        flags = [word for name, value in settings.items() for word in ("--mca", f"pml_monitoring_{name}", value)]
        bench.solve("taylor-green", f"time.end={0.04 * steps}", "output={}", ranks=8, mpi_flags=flags)
        totals = []
        for path in sorted(bench.scratch.glob(f"{prefix.name}.*.prof")):
            rows = [line.split() for line in path.read_text().splitlines()]
            direct = [(int(row[3]), int(row[5])) for row in rows if row[:1] == ["E"]]
            collectives = sum(int(row[4]) for row in rows if row[:1] == ["A2A"])
            totals.append([sum(size for size, _ in direct), sum(number for _, number in direct), collectives])
        return totals

    rates = [
        [(late - early) / 20 for early, late in zip(*pair, strict=True)]
        for pair in zip(count(10), count(30), strict=True)
    ]
    size, number, collectives = (statistics.mean(values) for values in zip(*rates, strict=True))
    print("A step of the vortex on 8 ranks, each with 16^3 cells and 7 neighbours")
    print(f"  a rank sends {number:.0f} messages with {size / 1e6:.2f} MB, and joins {collectives:.0f} collectives")


def checkpoint(bench: Bench) -> None:
    # A folder in memory leaves the disk's flush out.
    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        result = Bench(bench.program, Path(scratch)).solve(STARTUP, "time.end=1", "checkpoint={every=0.2,keep=1}")
    seconds = result.summary["seconds"]["checkpoints"] / 5
    print(
        f"A checkpoint of {result.summary['unknowns']:,} unknowns: {seconds:.2f} s, or {seconds / result.step_seconds():.1f} steps"
    )


def reading(bench: Bench) -> None:
    print("Reading, joining and checking a text mesh")
    case, mesh = bench.scratch / "case.toml", bench.scratch / "cube.msh"
    case.write_text('mesh.file = "cube.msh"\nflow.viscosity = 1\nboundary.default = "wall"\n')
    for side in (46, 100):
        run("gmsh", "-3", ROOT / "meshes/cube.geo", "-setnumber", "cells", str(side), "-o", mesh)
        with subprocess.Popen([bench.program, "check", case, "--ranks", "1"], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            sys.exit("lpsflow check failed")
        print(f"  {side**3:9,} cells  {usage.ru_utime + usage.ru_stime:5.2f} CPU s  {usage.ru_maxrss / 1e3:4.0f} MB")
