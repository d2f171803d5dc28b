"""What a step costs for each unknown on unstructured meshes, beside a box."""

from runs import ROOT, Bench, Result, run

BIFURCATION = "tests/steps/tetrahedra-noise"


def nanoseconds(result: Result) -> float:
    return float(1e9 * result.step_seconds() / result.summary["unknowns"])


def bifurcation(bench: Bench, is_cut: bool, size: float, step: float) -> Result:
    """Blood that accelerates through it for 100 steps."""
    mesh = bench.scratch / f"bifurcation-{is_cut}.msh"
    numbers = ["-setnumber", "hex", str(int(is_cut)), "-setnumber", "s", str(size)]
    run("gmsh", "-3", ROOT / BIFURCATION / "bif.geo", *numbers, "-o", mesh)
    return bench.solve(f"../{BIFURCATION}/case", f"mesh.file='{mesh}'", f"time={{step={step}, end={100 * step}}}")


def unstructured(bench: Bench) -> None:
    box = nanoseconds(bench.solve("benchmarks/cavity-startup"))
    print(f"A step of the start-up in a box takes {box:.0f} ns an unknown")
    tetrahedra = "mesh.box={cells=[12, 12, 12], shape='simplex'}"
    results = {
        "bifurcation, hexahedra cut from tetrahedra": bifurcation(bench, True, 1.3, 0.0005),
        "bifurcation, tetrahedra": bifurcation(bench, False, 0.5, 0.0005),
        "start-up, tetrahedra": bench.solve("benchmarks/cavity-startup", tetrahedra),
    }
    for title, result in results.items():
        print(
            f"  {title}: {result.summary['unknowns']} unknowns, CFL {result.mean('cfl'):.1f}, "
            f"{result.mean('iterations'):.1f} iterations, {nanoseconds(result):.0f} ns, "
            f"{nanoseconds(result) / box:.1f} times the box, {result.bytes_each():.0f} bytes"
        )
