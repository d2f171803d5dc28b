"""Sets up and reads OpenFOAM's version of the benchmark flows."""

import os
from array import array
from itertools import product
from pathlib import Path

ENVIRONMENT = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}

# The ratio of a cell's width in the middle to its width at a wall.
GRADING = 8

SCHEMES = """
ddtSchemes { default backward; }
gradSchemes { default Gauss linear; }
divSchemes { default Gauss linear; }
laplacianSchemes { default Gauss linear orthogonal; }
interpolationSchemes { default linear; }
snGradSchemes { default orthogonal; }
"""

SOLVERS = """
solvers {
    p { solver GAMG; smoother GaussSeidel; tolerance 1e-4; relTol 0.1; }
    pFinal { $p; relTol 0; }
    U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-6; relTol 0; }
}
PISO { nCorrectors 2; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; }
"""


def write(folder: Path, name: str, body: str, kind: str = "dictionary") -> None:
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}\n")


def write_cavity(folder: Path, cells: int, viscosity: float, step: float, end: float) -> None:
    """The unit cube, graded towards every wall, for icoFoam."""
    grading = f"((0.5 0.5 {GRADING}) (0.5 0.5 {1 / GRADING}))"
    mesh = f"""
    vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
    blocks (hex (0 1 2 3 4 5 6 7) ({cells} {cells} {cells}) simpleGrading ({grading} {grading} {grading}));
    boundary (
        lid {{ type wall; faces ((3 7 6 2)); }}
        walls {{ type wall; faces ((0 4 7 3) (2 6 5 1) (1 5 4 0) (0 3 2 1) (4 5 6 7)); }}
    );"""
    control = f"""
    startFrom startTime; startTime 0; stopAt endTime; endTime {end}; deltaT {step};
    writeControl timeStep; writeInterval {round(end / step)}; writeFormat binary; runTimeModifiable false;"""
    velocity = """
    dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
    boundaryField { lid { type fixedValue; value uniform (1 0 0); } walls { type noSlip; } }"""
    pressure = """
    dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
    boundaryField { lid { type zeroGradient; } walls { type zeroGradient; } }"""
    write(folder, "system/blockMeshDict", mesh)
    write(folder, "system/controlDict", control)
    write(folder, "system/fvSchemes", SCHEMES)
    write(folder, "system/fvSolution", SOLVERS)
    write(folder, "constant/transportProperties", f"nu {viscosity};")
    write(folder, "0/U", velocity, "volVectorField")
    write(folder, "0/p", pressure, "volScalarField")


def cavity_energy(field: Path, cells: int) -> float:
    """The volume mean of |v|^2 / 2, from a binary velocity field."""
    half = [GRADING ** (index / (cells // 2 - 1)) for index in range(cells // 2)]
    widths = [width / (2 * sum(half)) for width in half + half[::-1]]
    data = field.read_bytes()
    start = data.index(b"(", data.index(b"internalField")) + 1
    velocity = array("d", data[start : start + 24 * cells**3])
    return sum(
        dx * dy * dz * sum(component**2 for component in velocity[3 * cell : 3 * cell + 3]) / 2
        for cell, (dz, dy, dx) in enumerate(product(widths, repeat=3))
    )
