//! Poiseuille flow through the unit square, built without a case file.

use crate::{
    element::{Element, Family, ProjectionSpace},
    formula::{Formula, Names},
    mesh::{Domain, Level, Mesh, testing::noise},
    parallel::World,
    physics::{Constants, Stabilization, Subgrid, WeightRule},
    simd::InstructionSet,
    solver::{Condition, ConvectionForm, DiscreteProblem, Model, Preconditioner, Problem},
    space::FlowSpace,
};

pub const VISCOSITY: f64 = 0.01;

pub fn formula(text: &str) -> Formula {
    Formula::parse(text, &Names::default()).unwrap()
}

pub fn parabola() -> Vec<Formula> {
    vec![formula("4 * y * (1 - y)"), formula("0")]
}

/// It starts from rest.
pub fn channel() -> Problem {
    let inlet = Condition::Velocity(parabola().into_iter().map(Some).collect());
    Problem {
        model: Model::NavierStokes,
        viscosity: Formula::constant(VISCOSITY),
        density: 1.0,
        viscous_term: None,
        force: vec![Formula::constant(0.0); 2],
        rotation: Default::default(),
        bulk_velocity: None,
        initial: vec![Formula::constant(0.0); 2],
        conditions: vec![inlet, Condition::Outflow(formula("0")), Condition::Wall, Condition::Wall],
        scalars: Vec::new(),
        inlets: Vec::new(),
        stabilization: Stabilization::Streamline,
        rule: WeightRule::Standard,
        preconditioner: Preconditioner::Automatic,
        control: None,
        convection: ConvectionForm::Convective,
        constants: Constants { pressure: 0.1, streamline: 0.05, divergence: 0.05, ..Default::default() },
        subgrid: Subgrid::default(),
        reference_speed: Some(1.0),
    }
}

/// With Q2 elements.
pub fn discretize(world: World, problem: Problem, domain: Domain) -> DiscreteProblem {
    let element =
        Element { projection: Some(ProjectionSpace::MappedQ), ..Element::new(Family::Tensor, 2, 2, true) };
    let space = FlowSpace::new(&Level::finest(&Mesh::distribute(domain, world).unwrap()), element, 2);
    let mut discrete = DiscreteProblem::new(problem, space, InstructionSet::available()[0]).unwrap();
    discrete.data.equations.reference_speed = 1.0;
    discrete
}

/// The velocity, and the pressure that drives it.
pub fn poiseuille(discrete: &DiscreteProblem) -> Vec<f64> {
    let mut flow = discrete.fixed.interpolate(&parabola(), 0.0).unwrap();
    let pressure = &mut flow[discrete.fixed.space.velocity_length()..];
    for (value, [x, ..]) in pressure.iter_mut().zip(discrete.fixed.pressure_positions()) {
        *value = 8.0 * VISCOSITY * (1.0 - x);
    }
    flow
}

pub fn random(discrete: &DiscreteProblem, seed: u64) -> Vec<f64> {
    (0..discrete.fixed.space.length()).map(|entry| noise((seed, discrete.world().rank, entry))).collect()
}

pub fn plus(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

/// The largest difference of an entry.
pub fn distance(world: World, a: &[f64], b: &[f64]) -> f64 {
    assert!(a.iter().chain(b).all(|entry| entry.is_finite()));
    world.max(plus(a, -1.0, b).into_iter().fold(0.0, |most: f64, entry| most.max(entry.abs())))
}
