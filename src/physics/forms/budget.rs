//! The energy budget: each term tested with the flow itself.

use super::linear::Linear;
use crate::{
    operator::{Form, MEANS, Measure, Patch, Quantities},
    physics::{
        coefficients::Coefficients,
        equations::Equations,
        flow::Point,
        jet::{Jet, contract, dot},
        subgrid::SubgridModel,
        terms::*,
    },
    simd::Lanes,
};

/// Integrates |v|^2 / 2, |curl v|^2 / 2, (div v)^2, and the dissipation by viscosity, stabilization and subgrid
/// model. Finds the largest |v|^2, and the largest rate at which the flow passes nodes.
#[derive(Clone, Copy)]
pub struct Budget<const TERMS: u32>(pub Equations);

/// The velocity gradient's part of a flux, tested with `flow`. The terms that it is used for have no other.
#[inline(always)]
fn tested<L: Lanes, const D: usize>(flux: &Jet<L, D>, flow: &Jet<L, D>) -> L {
    contract(&flux.velocity_gradient, &flow.velocity_gradient)
}

impl<const TERMS: u32> Measure<6, 2> for Budget<TERMS> {
    type First = Linear<TERMS>;
    /// With each axis divided by the node spacing along it.
    type Weights<L: Lanes, const D: usize> = (Coefficients<L, D>, [[L; D]; D]);

    #[inline(always)]
    fn first_pass(&self) -> Self::First {
        Linear(self.0)
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D> {
        let mut per_node = patch.axes;
        for axis in 0..D {
            for i in 0..D {
                per_node[axis][i] = per_node[axis][i] / patch.spacing[axis];
            }
        }
        (
            Linear::<TERMS>(Equations { mass: 0.0, implicitness: 1.0, ..self.0 }).weights(patch, means),
            per_node,
        )
    }

    #[inline(always)]
    fn measure<L: Lanes, const D: usize>(
        &self,
        (coefficients, per_node): &Self::Weights<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> ([L; 6], [L; 2]) {
        let (flow, convecting) = (&point.trial, &point.base.velocity);
        let fine = Linear::<TERMS>(self.0).fluctuations(point, projected);
        let (base, viscosity) = (&point.base, point.viscosity_in(TERMS));
        let viscous = tested(
            &coefficients.flux::<{ VISCOUS | TRANSPOSED_VISCOUS }>(flow, base, viscosity, &fine),
            flow,
        );
        let mut stabilization = dot(
            &coefficients.flux::<PRESSURE_LPS>(flow, base, viscosity, &fine).pressure_gradient,
            &flow.pressure_gradient,
        );
        let of_velocity = if any(TERMS, GRADIENT_LPS) {
            tested(&coefficients.flux::<GRADIENT_LPS>(flow, base, viscosity, &fine), flow)
        } else {
            tested(
                &coefficients.flux::<{ STREAMLINE_LPS | DIVERGENCE_LPS }>(flow, base, viscosity, &fine),
                flow,
            )
        };
        let mut model = L::zero();
        if any(TERMS, GRADIENT_LPS) && self.0.subgrid.model == SubgridModel::FineScale {
            model = of_velocity;
        } else {
            stabilization = stabilization + of_velocity;
            if any(TERMS, EDDY_STRESS) {
                model = tested(&coefficients.flux::<EDDY_STRESS>(flow, base, viscosity, &fine), flow);
            }
        }
        let vorticity = flow.vorticity();
        let (square_speed, divergence) = (dot(&flow.velocity, &flow.velocity), flow.divergence());
        let mut cfl_rate = L::zero();
        for axis in 0..D {
            cfl_rate = cfl_rate + dot(convecting, &per_node[axis]).abs();
        }
        let sums = [
            square_speed * L::of(0.5),
            dot(&vorticity, &vorticity) * L::of(0.5),
            divergence * divergence,
            viscous,
            stabilization,
            model,
        ];
        (sums, [square_speed, cfl_rate])
    }
}
