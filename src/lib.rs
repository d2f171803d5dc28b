//! An MPI-parallel solver for incompressible flow: finite elements with local projection
//! stabilization, matrix-free on patches of cells.
//!
//! The modules are layers, and each imports only those below it. `docs/architecture.md` follows a
//! time step through them.

mod cli;

mod run;

mod case;

mod output;

mod analysis;

mod solver;

mod operator;

mod physics;

mod space;

mod element;

mod mesh;

mod formula;
mod parallel;
mod petsc;
mod simd;

mod error;
mod reference;
mod text;
mod timing;

pub use cli::main;
use error::{Error, Result};
