//! Takes both fields from one level to the next.

use crate::{
    simd::InstructionSet,
    space::{Fields, FlowSpace, Transfer},
};

pub struct FlowTransfer {
    pub of_velocity: Transfer<f64>,
    /// If it has nodes of its own.
    of_pressure: Option<Transfer<f64>>,
    pub fine: Fields<f64>,
    pub coarse: Fields<f64>,
}

impl FlowTransfer {
    /// Collective.
    pub fn new(fine: &FlowSpace, coarse: &FlowSpace, instructions: InstructionSet) -> Self {
        Self {
            of_velocity: Transfer::new(&fine.velocity, &coarse.velocity, instructions),
            of_pressure: (!fine.is_equal_order())
                .then(|| Transfer::new(&fine.pressure, &coarse.pressure, instructions)),
            fine: fine.fields(),
            coarse: coarse.fields(),
        }
    }

    /// Collective.
    pub fn interpolate(&mut self, coarse: &[f64]) -> &mut Fields<f64> {
        self.coarse.read(coarse);
        self.fine.velocity.clear();
        self.fine.pressure.clear();
        self.of_velocity.add_interpolant(&mut self.coarse.velocity, &mut self.fine.velocity);
        let of_pressure = self.of_pressure.as_mut().unwrap_or(&mut self.of_velocity);
        of_pressure.add_interpolant(&mut self.coarse.pressure, &mut self.fine.pressure);
        &mut self.fine
    }

    /// Collective.
    pub fn restrict(&mut self) {
        self.of_velocity.restrict(&self.fine.velocity, &mut self.coarse.velocity);
        let of_pressure = self.of_pressure.as_mut().unwrap_or(&mut self.of_velocity);
        of_pressure.restrict(&self.fine.pressure, &mut self.coarse.pressure);
    }
}
