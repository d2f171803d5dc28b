"""What a step costs for each unknown on unstructured meshes, beside a box."""

import statistics
from pathlib import Path

import openfoam
from runs import ROOT, STARTUP, Bench, Result, run

BIFURCATION = "tests/steps/tetrahedra-noise"


def nanoseconds(result: Result) -> float:
    return float(1e9 * result.step_seconds() / result.summary["unknowns"])


def meshed(bench: Bench, geometry: Path, **numbers: float) -> str:
    """The override that names the mesh."""
    mesh = bench.scratch / "mesh.msh"
    flags = (word for name, value in numbers.items() for word in ("-setnumber", name, str(value)))
    run("gmsh", "-3", geometry, *flags, "-o", mesh)
    return f"mesh={{file='{mesh}'}}"


def bifurcation(bench: Bench, is_cut: bool, size: float) -> Result:
    """Blood that accelerates through it."""
    mesh = meshed(bench, ROOT / BIFURCATION / "bif.geo", hex=int(is_cut), s=size)
    return bench.solve(f"../{BIFURCATION}/case", mesh, "time={step=0.0005, end=0.05}")


def ball(bench: Bench, is_cut: bool, size: float) -> Result:
    """A uniform stream at Re = 100."""
    return bench.solve(
        "cylinder3d",
        meshed(bench, ROOT / "meshes/ball.geo", cut=int(is_cut), size=size),
        "mesh.curved.ball='sphere'",
        "flow={viscosity=0.01, initial=[1, 0, 0]}",
        "boundary={inlet.velocity=[1, 0, 0], outlet='outflow', sides='slip', ball='wall'}",
        "time={step=0.02, end=2}",
        "output={forces=['ball']}",
    )


def unstructured(bench: Bench) -> None:
    box = nanoseconds(bench.solve(STARTUP))
    print(f"A step of the start-up in a box takes {box:.0f} ns an unknown")
    results = {
        "bifurcation, cut hexahedra": bifurcation(bench, True, 1.3),
        "ball, cut hexahedra": ball(bench, True, 1.3),
        "start-up, cut hexahedra": bench.solve(STARTUP, meshed(bench, ROOT / "meshes/cube-unstructured.geo")),
        "bifurcation, tetrahedra": bifurcation(bench, False, 0.5),
        "ball, tetrahedra": ball(bench, False, 0.55),
        "start-up, tetrahedra": bench.solve(STARTUP, "mesh.box={cells=[12, 12, 12], shape='simplex'}"),
    }
    for title, result in results.items():
        print(
            f"  {title}: {result.summary['unknowns']} unknowns, CFL {result.mean('cfl'):.1f}, "
            f"{result.mean('iterations'):.1f} iterations, {nanoseconds(result):.0f} ns, "
            f"{nanoseconds(result) / box:.1f} times the box, {result.bytes_each():.0f} bytes"
        )


def unrefined(bench: Bench) -> None:
    print("The start-up on 33^3 cells from blockMesh, with refine = 0, against the box of 32^3; medians of three")
    for title, corners in (
        ("cuboids", "(1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1)"),
        ("skewed cells", "(1.2 1 0) (0 1 0) (0 0 1) (1 0 1) (1.1 1 1.1)"),
    ):
        folder = bench.scratch / "blocks"
        openfoam.write_cavity(folder, 33, 1e-4, grading=5.5)
        openfoam.write_control(folder, 1, 1, 1)
        blocks = folder / "system/blockMeshDict"
        blocks.write_text(blocks.read_text().replace("(1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1)", corners))
        run("blockMesh", "-case", folder)
        case = (f"mesh={{file='{folder}', refine=0}}", "boundary={lid.velocity=[1, 0, 0], walls='wall'}")
        pairs = [(bench.solve(STARTUP), bench.solve(STARTUP, *case)) for _ in range(3)]
        box, own = (statistics.median(nanoseconds(pair[side]) for pair in pairs) for side in (0, 1))
        result = pairs[0][1]
        print(
            f"  {title}: {result.summary['unknowns']} unknowns, {result.mean('iterations'):.1f} iterations, "
            f"{own:.0f} ns, {own / box:.2f} times the box, {result.bytes_each():.0f} bytes"
        )
