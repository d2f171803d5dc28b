use super::channel::*;
use crate::{
    mesh::testing::distorted,
    parallel::testing::on_ranks,
    solver::{Method, Origin, Solver, Stopping},
};

#[test]
fn newton_s_method_finds_poiseuille_flow_from_rest() {
    on_ranks(3, |world| {
        let discrete = discretize(world, channel(), distorted(2, 3, 1));
        let (exact, method) =
            (poiseuille(&discrete), Method::Steady(Stopping { tolerance: 1e-11, max_iterations: 100 }));
        let (mut solver, mut simulation) = Solver::start(discrete, method, Origin::Problem).unwrap();
        while !simulation.is_finished {
            solver.advance(&mut simulation).unwrap();
        }
        assert!(distance(world, &simulation.state.levels[0].values, &exact) < 1e-8);
    });
}
