"""Sets up and reads OpenFOAM's version of the benchmark flows, with the fastest settings that we know."""

from array import array
from collections.abc import Sequence
from itertools import product
from math import cos, sin, tau
from pathlib import Path

# The ratio of a cell's width in the middle to its width at a wall.
GRADING = 8
VERTICES = "vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));"
# The low and the high face along each axis.
FACES = [("(0 4 7 3)", "(2 6 5 1)"), ("(1 5 4 0)", "(3 7 6 2)"), ("(0 3 2 1)", "(4 5 6 7)")]

SCHEMES = """
gradSchemes { default Gauss linear; }
laplacianSchemes { default Gauss linear orthogonal; }
interpolationSchemes { default linear; }
snGradSchemes { default orthogonal; }
"""

PISO = """
solvers {
    p { solver GAMG; smoother GaussSeidel; tolerance 1e-4; relTol 0.1; }
    pFinal { $p; relTol 0; }
    U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-6; relTol 0; }
}
PISO { nCorrectors 2; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; }
"""

SIMPLEC = """
solvers {
    p { solver GAMG; smoother DIC; tolerance 1e-12; relTol 0.2; }
    U { solver PBiCGStab; preconditioner DILU; tolerance 1e-12; relTol 0.1; }
}
SIMPLE { consistent yes; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; }
relaxationFactors { equations { U 0.98; } fields { p 1; } }
"""


def write(folder: Path, name: str, body: str, kind: str = "dictionary") -> None:
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}\n")


def write_mesh(folder: Path, side: float, cells: int, grading: str, boundary: str) -> None:
    block = f"hex (0 1 2 3 4 5 6 7) ({cells} {cells} {cells}) simpleGrading ({grading} {grading} {grading})"
    write(folder, "system/blockMeshDict", f"scale {side}; {VERTICES} blocks ({block}); boundary ({boundary});")


def write_fluid(folder: Path, viscosity: float, velocity: str, velocity_patches: str, pressure_patches: str) -> None:
    write(folder, "constant/transportProperties", f"transportModel Newtonian; nu {viscosity};")
    write(
        folder,
        "0/U",
        f"dimensions [0 1 -1 0 0 0 0]; internalField {velocity}; boundaryField {{ {velocity_patches} }}",
        "volVectorField",
    )
    write(
        folder,
        "0/p",
        f"dimensions [0 2 -2 0 0 0 0]; internalField uniform 0; boundaryField {{ {pressure_patches} }}",
        "volScalarField",
    )


def write_cavity(folder: Path, cells: int, viscosity: float, grading: float = GRADING) -> None:
    """The unit cube, graded towards every wall."""
    lid = FACES[1][1]
    walls = " ".join(face for pair in FACES for face in pair if face != lid)
    boundary = f"lid {{ type wall; faces ({lid}); }} walls {{ type wall; faces ({walls}); }}"
    write_mesh(folder, 1, cells, f"((0.5 0.5 {grading}) (0.5 0.5 {1 / grading}))", boundary)
    patches = "lid { type fixedValue; value uniform (1 0 0); } walls { type noSlip; }"
    write_fluid(folder, viscosity, "uniform (0 0 0)", patches, '".*" { type zeroGradient; }')


def write_vortex(folder: Path, cells: int, viscosity: float) -> None:
    sides = (
        f"side{axis}{end} {{ type cyclic; neighbourPatch side{axis}{1 - end}; faces ({FACES[axis][end]}); }}"
        for axis, end in product(range(3), range(2))
    )
    write_mesh(folder, tau, cells, "1", " ".join(sides))
    centres = product([(index + 0.5) * tau / cells for index in range(cells)], repeat=3)
    values = "\n".join(f"({sin(x) * cos(y) * cos(z):.9f} {-cos(x) * sin(y) * cos(z):.9f} 0)" for z, y, x in centres)
    cyclic = '".*" { type cyclic; }'
    write_fluid(folder, viscosity, f"nonuniform List<vector> {cells**3} ({values})", cyclic, cyclic)


def write_control(folder: Path, step: float, end: float, steps_between_fields: int) -> None:
    control = f"""
        startFrom startTime; startTime 0; stopAt endTime; endTime {end}; deltaT {step};
        writeControl timeStep; writeInterval {steps_between_fields}; writeFormat binary; runTimeModifiable false;"""
    write(folder, "system/controlDict", control)


def write_transient(folder: Path, scheme: str, step: float, end: float, steps_between_fields: int) -> None:
    """For icoFoam."""
    write_control(folder, step, end, steps_between_fields)
    write(
        folder,
        "system/fvSchemes",
        f"ddtSchemes {{ default {scheme}; }} divSchemes {{ default Gauss linear; }}{SCHEMES}",
    )
    write(folder, "system/fvSolution", PISO)


def write_steady(folder: Path, iterations: int) -> None:
    """For simpleFoam."""
    write_control(folder, 1, iterations, iterations)
    own = "ddtSchemes { default steadyState; } divSchemes { default Gauss linear; div(phi,U) bounded Gauss linear; }"
    write(folder, "system/fvSchemes", own + SCHEMES)
    write(folder, "system/fvSolution", SIMPLEC)
    write(folder, "constant/turbulenceProperties", "simulationType laminar;")


def read_velocity(field: Path, cells: int) -> Sequence[float]:
    """The components of each cell in turn, from a binary file."""
    data = field.read_bytes()
    start = data.index(b"(", data.index(b"internalField")) + 1
    return array("d", data[start : start + 24 * cells**3])


def graded_widths(cells: int) -> list[float]:
    half = [GRADING ** (index / (cells // 2 - 1)) for index in range(cells // 2)]
    total = 2 * sum(half)
    return [width / total for width in half + half[::-1]]


def mean_energy(field: Path, widths: Sequence[float]) -> float:
    """The volume mean of |v|^2 / 2. The cells' `widths` add up to 1."""
    velocity = iter(read_velocity(field, len(widths)))
    cells = zip(product(widths, repeat=3), velocity, velocity, velocity, strict=True)
    return sum(dx * dy * dz * (u * u + v * v + w * w) / 2 for (dz, dy, dx), u, v, w in cells)


def centre_lines(field: Path, cells: int) -> tuple[list[float], list[float]]:
    """u on the vertical one and v on the horizontal one, each the mean of the four cells around it."""
    velocity, around = read_velocity(field, cells), list(product((cells // 2 - 1, cells // 2), repeat=2))
    return (
        [sum(velocity[3 * (i + cells * (j + cells * k))] for i, k in around) / 4 for j in range(cells)],
        [sum(velocity[3 * (i + cells * (j + cells * k)) + 1] for j, k in around) / 4 for i in range(cells)],
    )
