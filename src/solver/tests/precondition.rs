use super::channel::*;
use crate::{
    mesh::testing::distorted,
    parallel::{World, testing::on_ranks},
    solver::{Coupling, Fallback, Tuning, precondition::StepPreconditioner},
};

/// The factor by which one application cuts the residual of a step's equations, for a smooth error.
fn reduction(world: World, fallback: Fallback) -> f64 {
    let mut discrete = discretize(world, channel(), distorted(2, 3, 2));
    let tuning = Tuning { mass: 100.0, viscosity: VISCOSITY, reference_speed: 1.0 };
    let mut jacobian = discrete.jacobian();
    (jacobian.equations.mass, jacobian.newton) = (tuning.mass, false);
    discrete.convect_with(&poiseuille(&discrete));
    let mut preconditioner = StepPreconditioner::new(&discrete, Coupling::Coupled, 0.05).unwrap();
    preconditioner.set_fallback(&discrete, fallback).unwrap();
    preconditioner.tune(&discrete, tuning).unwrap();
    preconditioner.linearize(&mut discrete, jacobian).unwrap();
    let bump = formula("x * y * (1 - y)");
    let error = discrete.fixed.interpolate(&[bump.clone(), bump], 0.0).unwrap();
    let [mut residual, mut correction, mut product] = [(); 3].map(|()| vec![0.0; error.len()]);
    discrete.multiply(jacobian, preconditioner.row_scale(), &error, &mut residual);
    preconditioner.apply(&mut discrete, &residual, &mut correction).unwrap();
    discrete.multiply(jacobian, preconditioner.row_scale(), &correction, &mut product);
    world.norm(&plus(&residual, -1.0, &product)) / world.norm(&residual)
}

#[test]
fn each_preconditioner_cuts_the_residual_and_a_factorization_removes_it() {
    on_ranks(3, |world| {
        let [sweep, multigrid, direct] = Fallback::ALL.map(|fallback| reduction(world, fallback));
        assert!(sweep < 0.3 && multigrid < 0.3 && direct < 1e-6, "{sweep} {multigrid} {direct}");
    });
}
