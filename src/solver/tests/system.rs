use super::channel::*;
use crate::{
    mesh::testing::distorted,
    parallel::testing::on_ranks,
    solver::{DiscreteProblem, system::RowScale},
};

fn unscaled(discrete: &DiscreteProblem) -> RowScale {
    let [velocity, pressure] = discrete.fixed.space.pair().map(|space| vec![1.0; space.owned()]);
    RowScale::new(discrete.world(), velocity, pressure)
}

fn residual(discrete: &mut DiscreteProblem, flow: &[f64]) -> Vec<f64> {
    let mut residual = vec![0.0; flow.len()];
    discrete.steady_terms(flow, &mut residual);
    discrete.finish_residual(&unscaled(discrete), flow, &mut residual);
    residual
}

#[test]
fn poiseuille_flow_leaves_no_residual_on_distorted_cells() {
    on_ranks(3, |world| {
        let mut discrete = discretize(world, channel(), distorted(2, 3, 1));
        let (exact, noise) = (poiseuille(&discrete), random(&discrete, 1));
        assert!(world.norm(&residual(&mut discrete, &exact)) < 1e-13);
        assert!(world.norm(&residual(&mut discrete, &plus(&exact, 1e-6, &noise))) > 1e-7);
    });
}

#[test]
fn the_jacobian_with_its_constraints_matches_differences_of_the_residual() {
    on_ranks(3, |world| {
        let mut discrete = discretize(world, channel(), distorted(2, 3, 1));
        let (flow, direction) =
            (plus(&poiseuille(&discrete), 0.3, &random(&discrete, 1)), random(&discrete, 2));
        let [ahead, behind] =
            [1e-6, -1e-6].map(|step| residual(&mut discrete, &plus(&flow, step, &direction)));
        let difference: Vec<f64> = plus(&ahead, -1.0, &behind).iter().map(|change| change / 2e-6).collect();
        let mut product = vec![0.0; flow.len()];
        discrete.convect_with(&flow);
        discrete.multiply(discrete.jacobian(), &unscaled(&discrete), &direction, &mut product);
        assert!(distance(world, &product, &difference) < 1e-8);
    });
}

#[test]
fn the_diagnostics_of_poiseuille_flow_are_its_integrals() {
    on_ranks(3, |world| {
        let mut discrete = discretize(world, channel(), distorted(2, 3, 1));
        let (found, _) = discrete.diagnose(&poiseuille(&discrete));
        assert!((found.kinetic_energy - 4.0 / 15.0).abs() < 1e-13);
        assert!((found.viscous_dissipation - 16.0 / 3.0 * VISCOSITY).abs() < 1e-13);
        assert!(found.divergence < 1e-12 && found.stabilization_dissipation.abs() < 1e-20);
    });
}
