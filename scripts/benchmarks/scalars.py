"""What each scalar adds to a step."""

from runs import STARTUP, Bench, Result

# The best of so many runs counts.
REPEATS = 3

# A case with its overrides, and a scalar for it.
FLOWS = {
    "Taylor-Green vortex, 32^3 cells of degree 2": (
        ("taylor-green", "mesh.box.cells=[32,32,32]", "time={end=2, step=0.04}", "output={}"),
        "diffusivity='1/1600', initial='sin(x)*sin(z)'",
    ),
    "Taylor-Green vortex, 12^3 cells of degree 5": (
        ("benchmarks/taylor-green", "mesh.box.cells=[12,12,12]", "time={end=3, step=0.06}"),
        "diffusivity='1/1600', initial='sin(x)*sin(z)'",
    ),
    "start of the cavity": (
        (STARTUP,),
        "diffusivity=0.001, initial='x', boundary={xmin.value=0, xmax.value=1}",
    ),
    "turbulent channel": (
        ("channel", "time.end=3"),
        "diffusivity=0.0005, source=0.004, initial='1.1*(1 - y^4)', boundary.default.value=0",
    ),
    "cylinder in a duct, Re = 100": (
        (
            "cylinder3d",
            "mesh.refine=1",
            "boundary.inlet.velocity=['36*y*z*(0.41 - y)*(0.41 - z)/0.41^4', 0, 0]",
            "time={end=0.4, cfl=1}",
        ),
        "diffusivity=0.001, boundary={inlet.value=0, cylinder.value=1}",
    ),
}


def scalars(bench: Bench) -> None:
    print("What each scalar adds to a step")
    for title, (case, scalar) in FLOWS.items():
        runs: dict[int, list[Result]] = {0: [], 1: [], 3: []}
        for _ in range(REPEATS):
            for count, results in runs.items():
                results.append(bench.solve(*case, *(f"scalars.s{index}={{{scalar}}}" for index in range(count))))
        plain, one, three = (min(result.step_seconds() for result in results) for results in runs.values())
        print(
            f"  {title}: {1000 * plain:.0f} ms; the first adds {one / plain - 1:.0%}, "
            f"each further one {(three - one) / 2 / plain:.0%}; "
            f"{runs[1][0].mean('scalar_iterations'):.1f} iterations; "
            f"{runs[0][0].bytes_each():.0f}, {runs[1][0].bytes_each():.0f} and {runs[3][0].bytes_each():.0f} "
            "bytes for each of the flow's unknowns"
        )
