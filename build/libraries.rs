//! Finds the system's libraries, and checks that they fit each other.

use crate::{fail, output_of};
use std::{env, fs, path::PathBuf, process::Command};

pub fn petsc() -> pkg_config::Library {
    // pkg-config takes the path of a .pc file in place of a name.
    let package = match env::var_os("PETSC_DIR").filter(|folder| !folder.is_empty()) {
        Some(folder) => {
            let root = PathBuf::from(folder).join(env::var_os("PETSC_ARCH").unwrap_or_default());
            let found = ["petsc.pc", "PETSc.pc", "PETSc64.pc"]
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
            "PETSc 3.18 or later was not found. Install it (Debian: libpetsc-real-dev), load its module, or set PETSC_DIR.\n{cause}"
        ))
    })
}

pub fn check_scalars(petsc: &pkg_config::Library) {
    let read = |folder: &PathBuf| fs::read_to_string(folder.join("petscconf.h")).ok();
    let Some(configuration) = petsc.include_paths.iter().find_map(read) else { return };
    let defines = |name: &str| configuration.contains(&format!("#define PETSC_USE_{name} 1"));
    if defines("COMPLEX") || !defines("REAL_DOUBLE") {
        fail(
            "this PETSc's scalars are not real and of double precision. Set PETSC_DIR to one whose are (Debian: libpetsc-real-dev).",
        );
    }
}

/// Where the HDF5 crate looks for its library.
pub fn hdf5_folders() -> Vec<PathBuf> {
    match env::var_os("HDF5_DIR").filter(|folder| !folder.is_empty()) {
        Some(folder) => vec![PathBuf::from(folder).join("lib")],
        None => pkg_config::Config::new()
            .cargo_metadata(false)
            .probe("hdf5")
            .map(|found| found.link_paths)
            .unwrap_or_default(),
    }
}

/// The file name of the MPI library that a shared library needs.
fn mpi_of(folders: &[PathBuf], name: &str) -> Option<String> {
    let file =
        folders.iter().map(|folder| folder.join(format!("lib{name}.so"))).find(|file| file.exists())?;
    let needed = output_of(Command::new("ldd").arg(file))?;
    needed
        .split_whitespace()
        .find(|word| word.starts_with("libmpi.so") || word.starts_with("libmpich.so"))
        .map(Into::into)
}

/// Two MPIs in one process would link, and then crash at the first checkpoint.
pub fn check_same_mpi(petsc: &pkg_config::Library, hdf5: &[PathBuf]) {
    let of_petsc = petsc.libs.iter().find_map(|name| mpi_of(&petsc.link_paths, name));
    if let (Some(of_petsc), Some(of_hdf5)) = (of_petsc, mpi_of(hdf5, "hdf5"))
        && of_petsc != of_hdf5
    {
        fail(&format!(
            "PETSc was built with {of_petsc}, but HDF5 with {of_hdf5}. Set HDF5_DIR to an HDF5 that was built with PETSc's MPI."
        ));
    }
}

/// PETSc's headers include `mpi.h`, but its pkg-config file does not say where that is.
pub fn mpi_includes() -> Vec<PathBuf> {
    let compiler = env::var_os("MPICC").unwrap_or_else(|| "mpicc".into());
    let flags = output_of(Command::new(compiler).arg("-show")).unwrap_or_default();
    flags.split_whitespace().filter_map(|flag| flag.strip_prefix("-I")).map(PathBuf::from).collect()
}
