use super::channel::*;
use crate::{
    mesh::testing::distorted,
    parallel::{World, testing::on_ranks},
    solver::{
        Coupling, Method, Origin, Problem, Scheme, Simulation, Solver, Stepping, Stopping, TimeSettings,
    },
};

fn start(world: World, problem: Problem, stepping: Stepping) -> (Solver, Simulation) {
    let settings = TimeSettings {
        scheme: Scheme::Bdf2,
        stepping,
        end: 0.33,
        nonlinear: false,
        coupling: Coupling::Automatic,
        stopping: Stopping { tolerance: 0.05, max_iterations: 100 },
    };
    Solver::start(
        discretize(world, problem, distorted(2, 3, 1)),
        Method::Transient(settings),
        Origin::Problem,
    )
    .unwrap()
}

#[test]
fn the_start_finds_the_pressure_of_a_steady_flow_and_every_kind_of_step_keeps_it_to_the_end() {
    on_ranks(3, |world| {
        for stepping in [
            Stepping::Fixed(0.02),
            Stepping::Cfl { cfl: 1.0, max_step: 1.0 },
            Stepping::Estimated { tolerance: 1e-3, max_step: 1.0 },
        ] {
            let (mut solver, mut simulation) =
                start(world, Problem { initial: parabola(), ..channel() }, stepping);
            let exact = poiseuille(&simulation.discrete);
            loop {
                let error = distance(world, &simulation.state.levels[0].values, &exact);
                assert!(error < 1e-3, "{stepping:?}: {error} in step {}", simulation.state.step);
                if simulation.is_finished {
                    break;
                }
                solver.advance(&mut simulation).unwrap();
            }
            assert_eq!(simulation.state.time(), 0.33);
        }
    });
}

#[test]
fn a_failed_step_leaves_the_state_as_it_was() {
    on_ranks(3, |world| {
        let problem = Problem { force: vec![formula("sqrt(0.03 - t) * y"), formula("0")], ..channel() };
        let (mut solver, mut simulation) = start(world, problem, Stepping::Fixed(0.02));
        solver.advance(&mut simulation).unwrap();
        let before = simulation.state.levels[0].values.clone();
        assert!(solver.advance(&mut simulation).is_err());
        assert!(simulation.state.step == 1 && simulation.state.levels[0].values == before);
    });
}
