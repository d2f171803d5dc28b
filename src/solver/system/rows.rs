//! Turns the terms of the weak form into the equations as PETSc sees them: each row scaled, and the constrained ones replaced.

use super::row_scale::RowScale;
use crate::{simd::Real, solver::problem::Discretization, space::Fields};

#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub fixed: &'a Discretization,
    pub scale: &'a RowScale,
    /// The answer of [`crate::solver::problem::Data::bulk_rate`].
    pub bulk_rate: f64,
}

impl Rows<'_> {
    /// Collective. Holds the mean velocity, floats closed pressures, and scales the `rows` at these `unknowns`, or for
    /// this change of them. Returns the force that holds the mean.
    pub fn finish(self, unknowns: &[f64], is_change: bool, rows: &mut [f64]) -> f64 {
        let Discretization { bulk, closed, space, .. } = self.fixed;
        let force = bulk.as_ref().map_or(0.0, |bulk| bulk.impose(self.bulk_rate, unknowns, is_change, rows));
        let (momentum, continuity) = rows.split_at_mut(space.velocity_length());
        closed.stop_leaks(&unknowns[momentum.len()..], momentum);
        closed.absorb_net_flux(continuity);
        self.scale.apply(rows);
        force
    }

    /// Collective. Turns the Jacobian's `terms` for an `input`, times a `factor`, into its product, or into what that leaves of
    /// a `residual`. Returns the change of the force that holds a mean velocity.
    pub fn finish_product<T: Real>(
        self,
        (terms, factor): (&Fields<T>, f64),
        input: &[f64],
        residual: Option<&[f64]>,
        output: &mut [f64],
    ) -> f64 {
        let (Self { fixed, scale, .. }, mut force) = (self, 0.0);
        if fixed.bulk.is_some() || fixed.closed.may_leak() {
            terms.write(output);
            output.iter_mut().for_each(|row| *row *= factor);
            force = self.finish(input, true, output);
            output.iter_mut().zip(residual.unwrap_or_default()).for_each(|(row, whole)| *row = whole - *row);
        } else {
            let start = fixed.space.velocity_length();
            terms.velocity.write_scaled(factor, &scale.velocity, residual, output);
            terms.pressure.write_scaled(
                factor,
                &scale.pressure,
                residual.map(|rows| &rows[start..]),
                &mut output[start..],
            );
        }
        fixed
            .constraints
            .replace(output, |entry| residual.map_or(input[entry], |rows| rows[entry] - input[entry]));
        force
    }
}
