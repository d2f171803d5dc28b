//! Finds PETSc and generates the raw bindings that `src/petsc` wraps.

use std::{env, path::PathBuf, process};

const HEADERS: &str = "#include <petsctao.h>\n#include <petscts.h>\n";
const FUNCTIONS: &str = "Petsc(HasExternalPackage|Initialize|Initialized|Finalize|PushErrorHandler|GetVersionNumber|Options.*|ObjectTypeCompare)\
    |(Vec|Mat|PC|KSP|SNES|TS|Tao)[A-Z].*";

fn main() {
    for variable in ["PETSC_DIR", "PETSC_ARCH"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    let petsc = probe_petsc();
    // Cluster installations of PETSc are rarely on the loader's path.
    for folder in &petsc.link_paths {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
    let includes = petsc.include_paths.into_iter().chain(mpi_includes());
    let bindings = bindgen::Builder::default()
        .header_contents("lpsflow_petsc.h", HEADERS)
        .clang_args(includes.map(|folder| format!("-I{}", folder.display())))
        .allowlist_function(FUNCTIONS)
        .allowlist_var("PETSC_COMM_WORLD")
        .prepend_enum_name(false)
        .layout_tests(false)
        .generate_comments(false)
        .generate()
        .unwrap_or_else(|cause| {
            fail(&format!(
                "cannot read PETSc's headers ({cause}). Check that mpicc and libclang are installed."
            ))
        });
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    bindings.write_to_file(folder.join("petsc.rs")).expect("OUT_DIR is writable");
}

fn probe_petsc() -> pkg_config::Library {
    // pkg-config takes the path of a .pc file in place of a name.
    let package = match env::var_os("PETSC_DIR").filter(|folder| !folder.is_empty()) {
        Some(folder) => {
            let root = PathBuf::from(folder).join(env::var_os("PETSC_ARCH").unwrap_or_default());
            let found = ["petsc.pc", "PETSc.pc"]
                .map(|name| root.join("lib/pkgconfig").join(name))
                .into_iter()
                .find(|file| file.exists());
            let file = found.unwrap_or_else(|| {
                fail(&format!(
                    "{} has no lib/pkgconfig/petsc.pc. Check PETSC_DIR and PETSC_ARCH.",
                    root.display()
                ))
            });
            file.display().to_string()
        }
        None => "PETSc".to_owned(),
    };
    pkg_config::Config::new().atleast_version("3.18").probe(&package).unwrap_or_else(|cause| {
        fail(&format!(
            "PETSc 3.18 or later was not found. Run scripts/setup, load your PETSc module, or set PETSC_DIR.\n{cause}"
        ))
    })
}

/// PETSc's headers include `mpi.h`, but its pkg-config file does not say where that is.
fn mpi_includes() -> Vec<PathBuf> {
    let compiler = env::var("MPICC").unwrap_or_else(|_| "mpicc".to_owned());
    let Ok(shown) = process::Command::new(compiler).arg("-show").output() else {
        return Vec::new();
    };
    let flags = String::from_utf8_lossy(&shown.stdout);
    flags.split_whitespace().filter_map(|flag| flag.strip_prefix("-I")).map(PathBuf::from).collect()
}

fn fail(message: &str) -> ! {
    eprintln!("error: {message}");
    process::exit(1)
}
