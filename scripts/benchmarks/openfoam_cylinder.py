"""OpenFOAM's version of the cylinder in a duct, on the blocks of `meshes/cylinder3d.geo`."""

import re
from dataclasses import dataclass
from math import cos, pi, sin
from pathlib import Path

from openfoam import write, write_control, write_fluid

HEIGHT, LENGTH, RADIUS, CENTRE = 0.41, 2.5, 0.05, (0.5, 0.2)
END = 8


@dataclass(frozen=True)
class Settings:
    """The cells along the blocks' edges, the ratios of their last width to their first, and the time stepping.

    The defaults are the cheapest of about forty tries that came within 1 % of the peak drag.
    """

    across: int = 7
    radial: int = 9
    radial_grading: float = 26
    span: int = 6
    span_grading: float = 4
    wake: int = 5
    wake_grading: float = 12
    approach: int = 2
    step: float = 0.125
    outer_correctors: int = 1
    correctors: int = 2
    convection: str = "linearUpwind grad(U)"
    tolerance: float = 0.05


def on_cylinder(angle: float) -> tuple[float, float]:
    return CENTRE[0] + RADIUS * cos(angle), CENTRE[1] + RADIUS * sin(angle)


def write_mesh(folder: Path, settings: Settings) -> None:
    """Points 0 to 3 lie on the cylinder, 4 to 7 on the square around it, and the rest on the outlet and the inlet."""
    left, right, across = CENTRE[0] - 0.2, CENTRE[0] + 0.2, settings.across
    plane = [on_cylinder((2 * corner - 3) * pi / 4) for corner in range(4)]
    plane += [
        (left, 0),
        (right, 0),
        (right, HEIGHT),
        (left, HEIGHT),
        (LENGTH, 0),
        (LENGTH, HEIGHT),
        (0, 0),
        (0, HEIGHT),
    ]
    top, quarters = len(plane), [(side, (side + 1) % 4) for side in range(4)]
    blocks = [((one, 4 + one, 4 + other, other), settings.radial, settings.radial_grading) for one, other in quarters]
    blocks += [((5, 8, 9, 6), settings.wake, settings.wake_grading), ((10, 4, 7, 11), settings.approach, 1)]
    span = f"((0.5 0.5 {settings.span_grading}) (0.5 0.5 {1 / settings.span_grading}))"
    hexahedra = (
        f"hex ({' '.join(str(level + corner) for level in (0, top) for corner in corners)}) "
        f"({cells} {across} {settings.span}) simpleGrading ({grading} 1 {span})"
        for corners, cells, grading in blocks
    )
    arcs = (
        "arc {} {} ({} {} {})".format(level + one, level + other, *on_cylinder((one - 1) * pi / 2), z)
        for one, other in quarters
        for level, z in ((0, 0), (top, HEIGHT))
    )
    patches = (
        f"{name} {{ type {kind}; faces ({' '.join(f'({a} {b} {top + b} {top + a})' for a, b in edges)}); }}"
        for name, kind, edges in (
            ("inlet", "patch", [(10, 11)]),
            ("outlet", "patch", [(8, 9)]),
            ("cylinder", "wall", quarters),
        )
    )
    vertices = (f"({x} {y} {z})" for z in (0, HEIGHT) for x, y in plane)
    write(
        folder,
        "system/blockMeshDict",
        f"""vertices ({" ".join(vertices)}); blocks ({" ".join(hexahedra)}); edges ({" ".join(arcs)});
        boundary ({" ".join(patches)}); defaultPatch {{ name walls; type wall; }}""",
    )


def write_case(folder: Path, settings: Settings) -> None:
    """For pimpleFoam."""
    write_mesh(folder, settings)
    profile = f"36*sin(pi()*time()/{END})*pos().y()*pos().z()*({HEIGHT} - pos().y())*({HEIGHT} - pos().z())/{HEIGHT**4}"
    write_fluid(
        folder,
        1e-3,
        "uniform (0 0 0)",
        f"""inlet {{ type exprFixedValue; valueExpr "vector({profile}, 0, 0)"; value uniform (0 0 0); }}
        outlet {{ type zeroGradient; }} "(walls|cylinder)" {{ type noSlip; }}""",
        'outlet { type fixedValue; value uniform 0; } "(inlet|walls|cylinder)" { type zeroGradient; }',
    )
    write(folder, "constant/turbulenceProperties", "simulationType laminar;")
    write_control(folder, settings.step, END, round(END / settings.step))
    with (folder / "system/controlDict").open("a") as control:
        control.write(
            "functions { forces { type forces; libs (forces); patches (cylinder); rho rhoInf; rhoInf 1; CofR (0 0 0); } }"
        )
    write(
        folder,
        "system/fvSchemes",
        f"""ddtSchemes {{ default backward; }} gradSchemes {{ default Gauss linear; }}
        divSchemes {{ default Gauss linear; div(phi,U) Gauss {settings.convection}; }}
        laplacianSchemes {{ default Gauss linear corrected; }} snGradSchemes {{ default corrected; }}
        interpolationSchemes {{ default linear; }}""",
    )
    write(
        folder,
        "system/fvSolution",
        f"""solvers {{
            "p.*" {{ solver GAMG; smoother DIC; tolerance 1e-6; relTol {settings.tolerance}; }}
            "U.*" {{ solver PBiCGStab; preconditioner DILU; tolerance 1e-8; relTol {settings.tolerance}; }}
        }}
        PIMPLE {{ nOuterCorrectors {settings.outer_correctors}; nCorrectors {settings.correctors}; }}""",
    )


def peak_drag(log: str) -> float:
    """The largest force along the duct that pimpleFoam has printed."""
    return max(float(force) for force in re.findall(r"Sum of forces\s+Total\s*: \((\S+)", log))
