//! Finds PETSc, generates the raw bindings that `src/petsc` wraps, and names the commit.

mod commit;
mod libraries;

use std::{env, path::PathBuf, process};

/// The private ones declare the tables of operations that a type of integrator or of vector fills in.
const HEADERS: &str =
    "#include <petsctao.h>\n#include <petsc/private/tsimpl.h>\n#include <petsc/private/vecimpl.h>\n";
const FUNCTIONS: &str = "Petsc(HasExternalPackage|Initialize|Initialized|Finalize|PushErrorHandler|GetVersionNumber|Options.*|ObjectTypeCompare\
    |ObjectChangeTypeName|LayoutSetUp|LayoutReference)\
    |(Vec|Mat|PC|KSP|SNES|TS|Tao)[A-Z].*";

fn main() {
    for variable in ["PETSC_DIR", "PETSC_ARCH", "HDF5_DIR", "MPICC"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    println!("cargo::rustc-env=LPSFLOW_COMMIT={}", commit::describe());
    let (petsc, hdf5) = (libraries::petsc(), libraries::hdf5_folders());
    libraries::check_scalars(&petsc);
    libraries::check_same_mpi(&petsc, &hdf5);
    // On a cluster these libraries are rarely on the loader's path.
    for folder in petsc.link_paths.iter().chain(&hdf5) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
    // Otherwise PETSc's MUMPS would call our METIS in place of its own, whose options differ, and corrupt the heap.
    println!("cargo::rustc-link-arg=-Wl,--exclude-libs,ALL");
    let includes = petsc.include_paths.into_iter().chain(libraries::mpi_includes());
    let bindings = bindgen::Builder::default()
        .header_contents("lpsflow_petsc.h", HEADERS)
        .clang_args(includes.map(|folder| format!("-I{}", folder.display())))
        .allowlist_function(FUNCTIONS)
        .allowlist_var("PETSC_COMM_WORLD|PetscTr(Malloc|Free)")
        .prepend_enum_name(false)
        .layout_tests(false)
        .generate_comments(false)
        .generate()
        .unwrap_or_else(|cause| {
            fail(&format!(
                "cannot read PETSc's headers. The mpicc on the PATH, or MPICC, must be that of the MPI which PETSc was built with.\n{cause}"
            ))
        });
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    bindings.write_to_file(folder.join("petsc.rs")).expect("OUT_DIR is writable");
}

/// What a command prints, if it succeeds.
fn output_of(command: &mut process::Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn fail(message: &str) -> ! {
    eprintln!("error: {message}");
    process::exit(1)
}
