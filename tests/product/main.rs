//! Tests of the `lpsflow` command, as a user runs it.

mod accuracy;
mod boundaries;
mod control;
mod harness;
mod input;
mod meshes;
mod methods;
mod orders;
mod papers;
mod paraview;
mod plots;
mod privileged;
mod ranks;
mod refinement;
mod restart;
mod solvers;
mod starting;
mod steady;
mod stopping;
mod tables;
mod turbulence;
mod validation;
mod validation_turbulence;
