//! Lets a Taylor-Hood pair use the smoother of equal orders, by taking its pressure to the velocity's nodes and back.
//!
//! The way back is the L2 projection, and the way there its transpose. With a lumped mass in them, the roughest pressures
//! would hardly be smoothed.

use crate::{
    Result,
    operator::Operator,
    parallel::Ghosted,
    simd::update,
    solver::{precondition::low_order::LowOrderMatrix, problem::Discretization},
    space::{MixedSpace, Transfer},
};

pub struct Lift {
    transfer: Transfer<f64>,
    /// On the pressure's nodes.
    operator: Operator<f64>,
    /// What the cells' mass inverse makes of a uniform field.
    box_masses: Vec<f64>,
    own: [Ghosted<f64>; 2],
    nodal: Ghosted<f64>,
    correction: Vec<f64>,
}

impl Lift {
    /// Collective.
    pub fn new(fixed: &Discretization) -> Self {
        let space = &fixed.space;
        let operator =
            Operator::new(MixedSpace::scalar(&space.pressure), fixed.instructions, Default::default());
        let [mut uniform, mut masses] = [(); 2].map(|()| Ghosted::new(&space.pressure.halo, 1));
        uniform.owned_mut(0).fill(1.0);
        operator.apply_mass_inverse(None, &mut uniform, &mut masses);
        Self {
            transfer: Transfer::new(&space.velocity, &space.pressure, fixed.instructions),
            operator,
            box_masses: masses.owned(0).to_vec(),
            own: [uniform, masses],
            nodal: Ghosted::new(&space.velocity.halo, 1),
            correction: vec![0.0; space.velocity_length() + space.velocity.owned()],
        }
    }

    /// Collective. Sets the second of the pressure's fields to the function whose moments are the first.
    fn divide_by_mass(&mut self, fixed: &Discretization) {
        let [moments, values] = &mut self.own;
        update(moments.owned_mut(0), (&fixed.pressure_volumes[..],), |moment, (volume,)| moment / volume);
        self.operator.apply_mass_inverse(None, moments, values);
        update(values.owned_mut(0), (&self.box_masses[..],), |value, (mass,)| value / mass);
    }

    /// Collective. The `rows` begin with the pair's own, and have room for those of equal orders.
    pub fn solve(
        &mut self,
        fixed: &Discretization,
        matrix: &mut LowOrderMatrix,
        rows: &mut [f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let (velocities, volumes) = (fixed.space.velocity_length(), &fixed.node_volumes[..]);
        self.own[0].read(&rows[velocities..]);
        self.divide_by_mass(fixed);
        self.nodal.clear();
        self.transfer.add_interpolant(&mut self.own[1], &mut self.nodal);
        update(&mut rows[velocities..], (self.nodal.owned(0), volumes), |_, (source, volume)| {
            source * volume
        });
        matrix.solve(rows, &mut self.correction)?;
        let (velocity, pressure) = self.correction.split_at(velocities);
        correction[..velocities].copy_from_slice(velocity);
        update(self.nodal.owned_mut(0), (pressure, volumes), |_, (value, volume)| value * volume);
        self.transfer.restrict(&self.nodal, &mut self.own[0]);
        self.divide_by_mass(fixed);
        self.own[1].write(&mut correction[velocities..]);
        Ok(())
    }
}
