"""What each scalar adds to a step."""

from runs import STARTUP, Bench, Result

# Passive scalars leave these parts of a step as they are, so they measure the machine's speed during a run.
OF_THE_FLOW = "momentum", "operator", "pressure", "krylov", "preconditioner"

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


def step_cost(result: Result) -> float:
    of_the_flow = sum(result.summary["seconds"][name] for name in OF_THE_FLOW)
    return float(result.step_seconds() * result.summary["steps"] / of_the_flow)


def scalars(bench: Bench) -> None:
    print("What each scalar adds to a step")
    for title, (case, scalar) in FLOWS.items():
        runs = [
            bench.solve(*case, *(f"scalars.s{index}={{{scalar}}}" for index in range(count))) for count in (0, 1, 3)
        ]
        plain, one, three = map(step_cost, runs)
        print(
            f"  {title}: {1000 * runs[0].step_seconds():.0f} ms; the first adds {one / plain - 1:.0%}, "
            f"each further one {(three - one) / 2 / plain:.0%}; {runs[1].mean('scalar_iterations'):.1f} iterations; "
            f"{', '.join(f'{run.bytes_each():.0f}' for run in runs)} bytes for each of the flow's unknowns"
        )
