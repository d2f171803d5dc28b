"""The automatic choice of a preconditioner against each one that a case can name."""

from runs import Bench


def tetrahedra(cells: int) -> str:
    return f"mesh.box={{cells=[{cells}, {cells}, {cells}], shape='simplex'}}"


# A choice that takes this many times as long as the automatic one is given up.
PATIENCE = 1.5

TRIANGLES = "mesh.box={cells=[32, 32], shape='simplex'}"
STEPS = "time={step=0.02, end=1}"
FLOWS = {
    "square cavity": ("cavity2d",),
    "the same on 50² cells, which have few levels": ("cavity2d", "mesh.box.cells=[50, 50]"),
    "the same on skewed cells": ("cavity2d", "mesh.box.distortion=0.2"),
    "the same on cells graded to 100:1": ("cavity2d", "mesh.box.stretch=[3, 3]"),
    "the same on triangles": ("cavity2d", TRIANGLES),
    "the same with Taylor-Hood": ("cavity2d", "discretization.pressure_degree=1"),
    "the same with SUPG": ("cavity2d", "discretization.stabilization='supg'"),
    "cylinder in 2D": ("cylinder2d",),
    "backward step": ("step",),
    "cubic cavity": ("cavity3d-re1000", "mesh.box.cells=[8, 8, 8]"),
    "the same on few tetrahedra": ("cavity3d-re1000", "flow.viscosity=0.01", tetrahedra(3)),
    "the same on more": ("cavity3d-re1000", "flow.viscosity=0.01", tetrahedra(6)),
    "cylinder in 3D": ("cylinder3d", "mesh.refine=1"),
    "square cavity in time": ("cavity2d", STEPS),
    "the same in creeping flow": ("cavity2d", STEPS, "parameters.Re=1"),
    "the same on triangles, in time": ("cavity2d", STEPS, TRIANGLES),
    "the same on graded cells": ("cavity2d", STEPS, "mesh.box.stretch=[3, 3]"),
    "the same at a CFL number of 60": ("cavity2d", "time={step=0.5, end=10}"),
}


def preconditioners(bench: Bench) -> None:
    print("CPU seconds of the automatic preconditioner, and of the others that keep up with it")
    for title, (case, *overrides) in FLOWS.items():
        automatic = bench.solve(case, *overrides).cpu_seconds
        tries = {
            name: bench.seconds_within(PATIENCE * automatic, case, *overrides, f"solver.preconditioner={name}")
            for name in ("multigrid", "direct", "compact")
        }
        others = {name: seconds for name, seconds in tries.items() if seconds is not None}
        listed = ", ".join(f"{name} {seconds:.2f}" for name, seconds in others.items())
        ratio = automatic / min([automatic, *others.values()])
        print(f"  {title}: {automatic:.2f}; {listed or 'none'}; {ratio:.1f} times the best", flush=True)
