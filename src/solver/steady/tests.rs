//! The steady equations with scalars and viscosity laws.

use super::{
    active::{ActiveScalars, Coupled},
    system::SteadySystem,
};
use crate::{
    formula::{Formula, Names},
    mesh::testing::{distorted, noise},
    parallel::testing::on_ranks,
    petsc::{LinearSystem, NonlinearSystem},
    physics::Stabilization,
    solver::{
        Condition, Model, Problem, Scalar, ScalarCondition, Stopping,
        precondition::Hierarchy,
        simulation::{Origin, Simulation},
        steady::Steady,
        tests::channel::*,
        transport::ScalarSystem,
    },
    space::Vector,
};

fn scalar(name: &str, buoyancy: Vector, conditions: Vec<ScalarCondition>) -> Scalar {
    Scalar {
        name: name.into(),
        origin: String::new(),
        diffusivity: formula("0.01 + 0.01*x"),
        initial: None,
        source: formula("0"),
        buoyancy,
        conditions,
        turbulent_prandtl: 0.6,
        is_transient: false,
        damps_overshoots: name == "c",
        reference: 0.0,
    }
}

/// The channel, with every kind of condition on two scalars.
fn heated(viscosity: &str) -> Problem {
    let transfer = ScalarCondition::Transfer { coefficient: formula("0.1 + x"), ambient: formula("1") };
    let of_heat = vec![
        ScalarCondition::Value(formula("y")),
        ScalarCondition::Insulated,
        transfer,
        ScalarCondition::Flux(formula("0.01")),
    ];
    let mut of_species = vec![ScalarCondition::Insulated; 4];
    of_species[2] = ScalarCondition::Value(formula("x"));
    let mut names = Names::default();
    names.fields = ["shear_rate", "T", "c"].map(String::from).into();
    Problem {
        viscosity: Formula::parse(viscosity, &names).unwrap(),
        scalars: vec![
            scalar("T", Vector::new(0.3, 1.0, 0.0), of_heat),
            scalar("c", Vector::y() * -0.5, of_species),
        ],
        ..channel()
    }
}

#[test]
fn the_jacobian_of_a_flow_with_scalars_and_a_viscosity_law_matches_differences() {
    on_ranks(3, |world| {
        let law = "0.02 * shear_rate^-0.5 * exp(-T) * (1 + c^2 + x)";
        let gradient = crate::physics::Constants { gradient: 0.05, ..channel().constants };
        let problems = [
            heated("0.01"),
            heated(law),
            Problem { model: Model::Stokes, ..heated(law) },
            Problem {
                stabilization: Stabilization::Gradient,
                constants: gradient,
                ..heated("0.01 * exp(T)")
            },
        ];
        for (number, problem) in problems.into_iter().enumerate() {
            let mut discrete = discretize(world, problem, distorted(2, 3, 1));
            let (mut hierarchy, mut transport) =
                (Hierarchy::factorised(&discrete).unwrap(), ScalarSystem::new(&discrete.fixed));
            let mut active = ActiveScalars::new(transport.as_deref(), &discrete, true).unwrap();
            let mut system =
                SteadySystem::new(hierarchy.levels(&mut discrete), Coupled::of(&mut transport, &mut active));
            let mut smooth = poiseuille(system.levels.discrete);
            smooth.resize(system.rest().len(), 0.5);
            let random = |seed: u64| -> Vec<f64> {
                (0..smooth.len()).map(|entry| noise((seed, world.rank, entry))).collect()
            };
            let (state, direction) = (plus(&smooth, 0.2, &random(1)), random(2));
            system.begin_stage(&state).unwrap();
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                let mut residual = vec![0.0; state.len()];
                system.residual(&plus(&state, step, &direction), &mut residual);
                residual
            });
            let difference: Vec<f64> =
                plus(&ahead, -1.0, &behind).iter().map(|change| change / 2e-6).collect();
            let mut product = vec![0.0; state.len()];
            system.linearize(&state).unwrap();
            system.multiply(&direction, &mut product);
            // The flow's rows and the scalars' are judged apart, so that neither hides the other.
            for rows in [0..system.flow_length(), system.flow_length()..state.len()] {
                let miss = distance(world, &product[rows.clone()], &difference[rows]);
                assert!(miss < 1e-7, "problem {number}: {miss:e}");
            }
        }
    });
}

#[test]
fn the_convecting_velocity_of_a_solved_flow_moves_none_of_a_scalar_s_integral() {
    on_ranks(3, |world| {
        let lid = Condition::Velocity(vec![Some(formula("1")), Some(formula("0"))]);
        let problem = Problem {
            conditions: vec![Condition::Wall, Condition::Wall, Condition::Wall, lid],
            scalars: vec![scalar("T", Vector::zeros(), vec![ScalarCondition::Insulated; 4])],
            ..channel()
        };
        let mut simulation =
            Simulation::new(discretize(world, problem, distorted(2, 3, 1)), Origin::Problem).unwrap();
        Steady::new(&mut simulation, Stopping { tolerance: 1e-12, max_iterations: 100 }, false)
            .unwrap()
            .solve(&mut simulation)
            .unwrap();
        let Simulation { discrete, state, transport: Some(system), .. } = &mut simulation else {
            panic!("it has a scalar")
        };
        let values = &random(discrete, 1)[..discrete.fixed.positions.len()];
        let (mut flow, mut rows) = (state.levels[0].values.clone(), values.to_vec());
        let mut gain = |flow: &[f64]| {
            discrete.input.set(flow);
            system.convect(discrete);
            system.input.read(values);
            system.residual(discrete, 0, false, &mut rows);
            world.sum(rows.iter().sum::<f64>()).abs()
        };
        assert!(gain(&flow) < 1e-12);
        // Without its pressure's part, the velocity does not keep it.
        let velocities = 2 * values.len();
        flow[velocities..].fill(0.0);
        assert!(gain(&flow) > 1e-6);
    });
}
