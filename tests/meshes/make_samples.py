"""Writes the samples in this folder with Gmsh, OpenFOAM and netCDF's ncgen, so that the tests need only Gmsh.

Run it here, with OpenFOAM's environment set.
"""

import gzip
import shutil
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent.resolve()
# For each of Gmsh's types: Exodus's name, where Gmsh has each of its nodes, and the corners of its sides.
HEX = [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 10, 12, 14, 15, 16, 18, 19, 17, 26, 20, 25, 22, 23, 21, 24]
KINDS = {
    (5, 17, 12): ("HEX", HEX, "0154 1265 2376 0473 0321 4567"),
    (4, 11): ("TETRA", [0, 1, 2, 3, 4, 5, 6, 7, 9, 8], "013 123 032 021"),
    (6, 18, 13): ("WEDGE", [0, 1, 2, 3, 4, 5, 6, 9, 7, 8, 10, 11, 12, 14, 13, 15, 17, 16], "0143 1254 0352 021 345"),
    (7, 19, 14): ("PYRAMID", [0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12, 13], "014 124 234 043 0321"),
}


def run(*command, folder=HERE):
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def exodus(source, target, layout, *options):
    with tempfile.TemporaryDirectory() as scratch:
        run("gmsh", "-3", "-format", "msh22", *options, HERE / source, "-o", "made.msh", folder=scratch)
        text = Path(scratch, "made.msh").read_text()
        names, nodes, elements = (
            [line.split() for line in text.split(f"${name}\n")[1].split("$End")[0].splitlines()[1:]]
            for name in ("PhysicalNames", "Nodes", "Elements")
        )
        names = {int(number): name for _, number, name in names}
        blocks, sets, sides = {}, {}, {}
        for _, code, _, group, _, *own in ([int(word) for word in line] for line in elements):
            kind = next((kind for codes, kind in KINDS.items() if code in codes), None)
            if kind:
                blocks.setdefault((group, kind[0], kind[2]), []).append([own[at] for at in kind[1][: len(own)]])
            else:
                sets.setdefault(group, []).append(frozenset(own[: 3 if code in (2, 9) else 4]))
        sizes = {"len_name": 33, "num_dim": 3, "num_nodes": len(nodes), "num_el_blk": len(blocks)}
        sizes |= {"num_elem": sum(map(len, blocks.values())), "num_side_sets": len(sets), "time_step": "UNLIMITED"}
        data = {f"double coord{'xyz'[axis]}(num_nodes)": [node[1 + axis] for node in nodes] for axis in range(3)}
        attributes = [":api_version = 6.38f", ":version = 6.38f", ":floating_point_word_size = 8", ":file_size = 1"]
        attributes += [':title = "a sample"', 'eb_prop1:name = "ID"', 'ss_prop1:name = "ID"']
        element = 0
        for index, ((_, name, listing), cells) in enumerate(blocks.items(), 1):
            sizes |= {f"num_el_in_blk{index}": len(cells), f"num_nod_per_el{index}": len(cells[0])}
            data[f"int connect{index}(num_el_in_blk{index}, num_nod_per_el{index})"] = [n for c in cells for n in c]
            attributes.append(f'connect{index}:elem_type = "{name}{len(cells[0])}"')
            for cell in cells:
                element += 1
                for side, corners in enumerate(listing.split(), 1):
                    sides[frozenset(cell[int(corner)] for corner in corners)] = (element, side)
        for index, faces in enumerate(sets.values(), 1):
            sizes[f"num_side_ss{index}"] = len(faces)
            for part, name in enumerate(("elem", "side")):
                data[f"int {name}_ss{index}(num_side_ss{index})"] = [sides[face][part] for face in faces]
        of_blocks = [f'{names[group][:-1]}_{name.lower()}"' for group, name, _ in blocks]
        for prefix, size, groups in (("eb", "num_el_blk", of_blocks), ("ss", "num_side_sets", [*map(names.get, sets)])):
            data[f"int {prefix}_prop1({size})"] = range(1, len(groups) + 1)
            data[f"int {prefix}_status({size})"] = [1] * len(groups)
            data[f"char {prefix}_names({size}, len_name)"] = groups
        values = (f"{key.split()[1].split('(')[0]} = {', '.join(map(str, own))}" for key, own in data.items())
        parts = {
            "dimensions": (f"{name} = {size}" for name, size in sizes.items()),
            "variables": [*data, "double time_whole(time_step)", *attributes],
            "data": values,
        }
        body = "".join(f"{title}:\n" + "".join(f"{line} ;\n" for line in lines) for title, lines in parts.items())
        Path(scratch, "made.cdl").write_text(f"netcdf made {{\n{body}}}\n")
        run("ncgen", "-k", layout, "-o", HERE / target, "made.cdl", folder=scratch)


def foam(target, write_format, make, is_compressed=False):
    with tempfile.TemporaryDirectory() as scratch:
        control = "startTime 0; endTime 1; deltaT 1; writeControl timeStep; writeInterval 1; writePrecision 17;"
        dictionary(Path(scratch), "controlDict", f"{control} writeFormat {write_format};")
        kinds = ("ddt", "grad", "div", "laplacian", "interpolation", "snGrad")
        dictionary(Path(scratch), "fvSchemes", " ".join(f"{kind}Schemes {{}}" for kind in kinds))
        dictionary(Path(scratch), "fvSolution", "")
        make(Path(scratch))
        shutil.rmtree(HERE / target, ignore_errors=True)
        (HERE / target).mkdir()
        for file in Path(scratch, "constant/polyMesh").iterdir():
            if file.is_file() and is_compressed:
                (HERE / target / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
            elif file.is_file():
                shutil.copy(file, HERE / target)


def dictionary(case, name, body):
    (case / "system").mkdir(exist_ok=True)
    header = f"FoamFile {{ version 2.0; format ascii; class dictionary; object {name}; }}"
    (case / "system" / name).write_text(f"{header}\n{body}\n")


def block(cells, height, patches, *tools):
    def make(case):
        corners = " ".join(f"({x} {y} {z})" for z in (0, 1) for x, y in ((0, 0), (2, 0), (2, height), (0, 1)))
        blocks = f"hex (0 1 2 3 4 5 6 7) ({cells}) simpleGrading (1 1 1)"
        dictionary(case, "blockMeshDict", f"vertices ({corners}); blocks ({blocks}); boundary ({patches});")
        run("blockMesh", folder=case)
        for tool, body, *flags in tools:
            dictionary(case, f"{tool}Dict", body)
            run(tool, *flags, folder=case)

    return make


def from_gmsh(case):
    run("gmsh", "-3", "-format", "msh22", HERE / "mixed.geo", "-o", "made.msh", folder=case)
    run("gmshToFoam", "made.msh", folder=case)


ENDS = "inlet { type patch; faces ((0 4 7 3)); } outlet { type patch; faces ((1 2 6 5)); }"
CYCLIC = (
    "left { type cyclic; neighbourPatch right; faces ((0 4 7 3)); }"
    "right { type cyclic; neighbourPatch left; faces ((1 2 6 5)); }"
)
WALLS = "walls { type wall; faces ((0 1 5 4) (3 7 6 2)); }"
DUCT = block("4 3 2", 0.75, ENDS + "walls { type wall; faces ((0 1 5 4) (3 7 6 2) (0 3 2 1) (4 5 6 7)); }")
ZONE = (
    "topoSet",
    (
        "actions ({ name middle; type faceSet; action new; source boxToFace; box (-1 0.49 0.1) (3 0.51 0.9); }"
        "{ name middle; type faceZoneSet; action new; source setToFaceZone; faceSet middle; });"
    ),
)
BAFFLE = (
    "createBaffles",
    (
        "internalFacesOnly true; noFields true; baffles { plate { type faceZone; zoneName middle;"
        "patches { master { name below; type wall; } slave { name above; type wall; } } } }"
    ),
    "-overwrite",
)

foam("duct-text", "ascii", DUCT)
foam("duct-binary", "binary", DUCT)
foam("duct-gzip", "ascii", DUCT, is_compressed=True)
foam("mixed-binary", "binary", from_gmsh)
foam("channel-cyclic", "binary", block("3 4 1", 1, CYCLIC + WALLS, ZONE))
foam("channel-baffle", "ascii", block("3 4 1", 1, ENDS + WALLS, ZONE, BAFFLE))
for layout in ("classic", "nc4"):
    exodus("duct.geo", f"duct-{layout}.exo", layout)
exodus("mixed.geo", "mixed-complete.exo", "64-bit offset", "-order", "2")
exodus("mixed.geo", "mixed-edges.exo", "cdf5", "-order", "2", "-setnumber", "Mesh.SecondOrderIncomplete", "1")
run("gmsh", "-3", "duct.geo", "-format", "msh40", "-o", "duct-40.msh")
run("gmsh", "-3", "duct.geo", "-part", "2", "-bin", "-o", "duct-partitioned.msh")
run("gmsh", "-3", "duct.geo", "-o", "duct.unv")
run("gmsh", "-3", "mixed.geo", "-o", "mixed.su2")
