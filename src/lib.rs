//! x
mod element;
mod error;
mod formula;
mod mesh;
mod operator;
mod parallel;
mod petsc;
mod physics;
mod simd;
mod space;
pub use error::{Error, Result};
/// x
pub fn main() -> std::process::ExitCode {
    0.into()
}
