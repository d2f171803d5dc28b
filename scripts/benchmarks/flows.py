"""The flows on which lpsflow and OpenFOAM are compared, each on one core."""

import sys
from collections.abc import Iterable, Sequence

import openfoam
import openfoam_cylinder
from runs import ROOT, STARTUP, Bench, Result, column, cube, run

PUBLISHED = ROOT / "jobs/published"
# The start-up's final energy, as `startup_reference` finds it.
STARTUP_ENERGY = 0.004453
# FeatFlow's coefficient for case 3D-3Z, as a force.
PEAK_DRAG = 3.2978 * 0.0205


def report(title: str, peer: str, their_seconds: float, ours: Result, remarks: Sequence[str]) -> None:
    print(title)
    print(f"  {peer:10} {their_seconds:7.2f} CPU s   {remarks[0]}")
    print(
        f"  {'lpsflow':10} {ours.cpu_seconds:7.2f} CPU s   {remarks[1]}   {their_seconds / ours.cpu_seconds:.2f} times as fast"
    )
    shares = (
        f"{name} {spent / ours.summary['wall_seconds']:.0%}" for name, spent in ours.summary["seconds"].items() if spent
    )
    print(f"  {ours.summary['unknowns']:,} unknowns, {ours.bytes_each():.0f} bytes each; {', '.join(shares)}")


def require(errors: Sequence[float], mark: float) -> None:
    """A ratio of times means nothing unless lpsflow is as accurate as the mark, or as its peer."""
    if not errors[1] <= mark:
        sys.exit(f"lpsflow misses the accuracy of {mark:.0%}")
    if not errors[0] <= mark:
        print(f"  OpenFOAM misses the accuracy of {mark:.0%}, so the ratio is in its favour")


def extrema_error(vertical_u: Sequence[float], horizontal_v: Sequence[float]) -> float:
    known = column(PUBLISHED / "cavity3d-re1000.csv", "u") + column(PUBLISHED / "cavity3d-re1000.csv", "v")
    found = min(vertical_u), max(horizontal_v), min(horizontal_v)
    return max(abs(value / reference - 1) for value, reference in zip(found, known, strict=True))


def steady(bench: Bench) -> None:
    ours, folder = bench.solve("benchmarks/cavity-steady"), bench.scratch / "simpleFoam"
    cells, iterations = 88, 140
    openfoam.write_cavity(folder, cells, viscosity=1e-3)
    openfoam.write_steady(folder, iterations)
    run("blockMesh", "-case", folder)
    _, seconds = run("simpleFoam", "-case", folder)
    errors = [
        extrema_error(*openfoam.centre_lines(folder / f"{iterations}/U", cells)),
        extrema_error(
            column(ours.folder / "lines/vertical.csv", "u"), column(ours.folder / "lines/horizontal.csv", "v")
        ),
    ]
    report(
        "Steady cavity at Re = 1000", "simpleFoam", seconds, ours, [f"extrema off by {error:.2%}" for error in errors]
    )
    require(errors, 0.01)


def startup(bench: Bench) -> None:
    ours, folder = bench.solve(STARTUP), bench.scratch / "icoFoam"
    openfoam.write_cavity(folder, cells=64, viscosity=1e-4)
    openfoam.write_transient(folder, "backward", step=0.025, end=2, steps_between_fields=80)
    run("blockMesh", "-case", folder)
    _, seconds = run("icoFoam", "-case", folder)
    theirs = abs(openfoam.mean_energy(folder / "2/U", openfoam.graded_widths(64)) / STARTUP_ENERGY - 1)
    coarse = bench.solve(STARTUP, cube(16), "time.step=0.05")
    for title, result in ("equal nodes", ours), ("half the nodes along an edge", coarse):
        errors = [theirs, abs(result.history("kinetic_energy")[-1] / STARTUP_ENERGY - 1)]
        remarks = [f"energy off by {error:.1%}" for error in errors]
        report(f"Cavity start-up at Re = 10 000, on {title}", "icoFoam", seconds, result, remarks)
        if errors[1] > theirs:
            sys.exit("lpsflow is less accurate than OpenFOAM")


def startup_reference(bench: Bench) -> None:
    print("The start-up's final energy, on cells that are graded further")
    for degree, cells, step in (2, 32, 0.01875), (2, 48, 0.0125), (2, 64, 0.01), (4, 24, 0.01):
        overrides = cube(cells), "mesh.box.stretch=[2,2,2]", f"discretization.degree={degree}", f"time.step={step}"
        energy = bench.solve(STARTUP, *overrides, ranks=2).history("kinetic_energy")[-1]
        print(f"  {cells}^3 Q{degree} cells, in steps of {step}: {energy:.6f}")


def cylinder(bench: Bench) -> None:
    ours, folder = bench.solve("benchmarks/cylinder"), bench.scratch / "pimpleFoam"
    openfoam_cylinder.write_case(folder, openfoam_cylinder.Settings())
    run("blockMesh", "-case", folder)
    log, seconds = run("pimpleFoam", "-case", folder)
    drags = openfoam_cylinder.peak_drag(log), max(ours.history("force_cylinder_x"))
    errors = [abs(drag / PEAK_DRAG - 1) for drag in drags]
    report("Cylinder in a duct", "pimpleFoam", seconds, ours, [f"peak drag off by {error:.2%}" for error in errors])
    require(errors, 0.01)


def energy_error(history: Iterable[tuple[float, float]]) -> float:
    """At the times that the published table has too."""
    path = PUBLISHED / "taylor-green-re1600.csv"
    known = dict(zip(column(path, "time"), column(path, "kinetic_energy"), strict=True))
    return max(abs(energy - known[time]) for time, energy in history if time in known) / known[0]


def taylor_green(bench: Bench) -> None:
    ours, folder, cells = bench.solve("benchmarks/taylor-green"), bench.scratch / "icoFoam", 96
    openfoam.write_vortex(folder, cells, viscosity=1 / 1600)
    openfoam.write_transient(folder, "backward 0", step=1 / 30, end=10, steps_between_fields=12)
    run("blockMesh", "-case", folder)
    _, seconds = run("icoFoam", "-case", folder)
    times = [round(0.4 * count, 1) for count in range(1, 26)]
    errors = [
        energy_error((time, openfoam.mean_energy(folder / f"{time:g}/U", [1 / cells] * cells)) for time in times),
        energy_error(zip(ours.history("time"), ours.history("kinetic_energy"), strict=True)),
    ]
    report(
        "Taylor-Green vortex at Re = 1600", "icoFoam", seconds, ours, [f"energy off by {error:.2%}" for error in errors]
    )
    require(errors, 0.02)
