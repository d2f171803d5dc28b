//! The formats that lpsflow recognises but does not read, with a way to convert each.

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

const BY_GMSH: &str = "Convert it with `gmsh FILE -save -o mesh.msh`, which keeps the named boundaries. That needs the Gmsh from \
    gmsh.info or `pip install gmsh`; some distributions' builds lack this format.";

fn has(bytes: &[u8], word: &str) -> bool {
    bytes.windows(word.len()).any(|window| window == word.as_bytes())
}

pub fn is_hdf5(bytes: &[u8]) -> bool {
    bytes.starts_with(HDF5)
}

/// What is wrong with such a file, if it is one.
pub fn refusal(bytes: &[u8]) -> Option<String> {
    let start = bytes[..bytes.len().min(4096)].trim_ascii_start();
    let begins = |words: &[&str]| words.iter().any(|word| start.starts_with(word.as_bytes()));
    let (what, cure) = match () {
        () if is_hdf5(bytes) && has(bytes, "CGNSLibraryVersion")
            || has(&start[..start.len().min(40)], "ADF Database") =>
        {
            ("a CGNS file", BY_GMSH)
        }
        () if is_hdf5(bytes) && has(bytes, "ENS_MAA") => ("a MED file", BY_GMSH),
        () if begins(&["(0 ", "(1 ", "(2 ", "(0\""]) => (
            "a Fluent mesh",
            "Convert it with OpenFOAM's `fluent3DMeshToFoam FILE`, or in 2D `fluentMeshToFoam FILE`, in a folder that has a \
             system/controlDict. That keeps the named boundaries. Then name the folder in mesh.file.",
        ),
        () if begins(&["#v00"]) || begins(&["******"]) && has(start, "PARAMETERS") => (
            "a mesh of Nek5000, which has conditions but no names for its boundaries",
            "Give lpsflow the Gmsh or Exodus II file that gmsh2nek or exo2nek made it from, which has them.",
        ),
        () if begins(&["solid"]) => {
            ("an STL surface, with no cells", "Mesh the volume inside it, with Gmsh for example.")
        }
        () if begins(&["$NOD"]) && !begins(&["$NODE"]) => {
            ("in Gmsh's format version 1", "Save it with `gmsh FILE -save -format msh41 -o mesh.msh`.")
        }
        () => return None,
    };
    Some(format!("it is {what}. {cure}"))
}
