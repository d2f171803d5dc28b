//! Tests of the `lpsflow` command, as a user runs it.

mod accuracy;
mod harness;
mod input;
mod paraview;
mod ranks;
mod restart;
mod solvers;
mod validation;
