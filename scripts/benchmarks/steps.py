"""What steps cost: against an earlier build, and in sweeps on flows with an outlet."""

import os
import statistics
import sys

from runs import STARTUP, Bench

# A step's check is stricter at a start, for at least so many steps.
START_STEPS = 64

# Each has hexahedra, an outlet, and a Reynolds number of 100 or more.
OUTLET_FLOWS = {
    "cylinder in a duct, Re = 100": (
        "cylinder3d",
        "mesh.refine=1",
        "boundary.inlet.velocity=['36*y*z*(0.41 - y)*(0.41 - z)/0.41^4', 0, 0]",
        "time={end=2, cfl=1}",
    ),
    "pulsating pipe flow, Re = 500": (
        "pipe",
        "mesh.refine=1",
        "parameters.nu=0.002",
        "boundary.inlet.velocity=[0, 0, '(1 + 0.5*sin(2*t))*(2 - 8*(x^2 + y^2))']",
        "time={end=10, cfl=1}",
    ),
    "duct with flat cells at its walls, Re = 1000": (
        "cavity3d-re1000",
        "mesh.box={max=[6, 1, 1], cells=[24, 12, 12], stretch=[0, 2, 2]}",
        "boundary={xmin.velocity=['16*y*z*(1 - y)*(1 - z)', 0, 0], xmax='outflow', default='wall'}",
        "time={end=20, cfl=1}",
    ),
}


def sweeps(bench: Bench) -> None:
    print("Steps that take a single sweep, from rest")
    for title, (case, *overrides) in OUTLET_FLOWS.items():
        result = bench.solve(case, *overrides)
        pairs = list(zip(result.history("iterations"), result.history("pressure_iterations"), strict=True))[1:]
        is_single = [count == 1 and inner > 0 for count, inner in pairs]
        print(
            f"  {title}: {sum(is_single)} of {len(is_single)}, or {statistics.mean(is_single):.0%}; "
            f"after step {START_STEPS}, {statistics.mean(is_single[START_STEPS:]):.0%}; in {result.cpu_seconds:.1f} CPU s"
        )


def baseline(bench: Bench) -> None:
    """The two builds take turns, so that both meet the same machine."""
    program = os.environ.get("LPSFLOW_BASELINE")
    if program is None:
        print("Set LPSFLOW_BASELINE to another build of lpsflow, to time this one against it.", file=sys.stderr)
        return
    builds = bench, Bench(program, bench.scratch)
    for case, *overrides in [STARTUP], ["taylor-green"], ["channel", "time.end=10"]:
        rounds = [[build.solve(case, *overrides) for build in builds] for _ in range(3)]
        ours, theirs = (statistics.median(result.cpu_seconds for result in runs) for runs in zip(*rounds, strict=True))
        energies = " and ".join(f"{result.history('kinetic_energy')[-1]:.6f}" for result in rounds[0])
        print(
            f"{case}: {ours:.1f} CPU s against {theirs:.1f}, or {theirs / ours:.2f} times as fast; final energies {energies}"
        )
        print(
            f"  {rounds[0][0].mean('iterations'):.2f} sweeps a step, {rounds[0][0].bytes_each():.0f} bytes an unknown"
        )
