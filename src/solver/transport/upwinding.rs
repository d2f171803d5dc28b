//! Where a scalar gets the diffusion of first-order upwinding: at fronts that a patch cannot resolve, if the case asks for that,
//! and where fluid enters without a value, which would leave convection ill-posed.

use super::system::ScalarSystem;
use crate::{
    operator::Known,
    physics::{Equations, Roughness},
    solver::{problem::Scalar, system::DiscreteProblem},
    space::Faces,
};

/// The share of upwinding, for a roughness as large as the scalar's range.
const DAMPING: f64 = 20.0;
/// The sines of the angles to a face from which inflow counts, and counts in full.
const INFLOW_ANGLES: [f64; 2] = [0.01, 0.25];

impl ScalarSystem {
    /// Collective. Moves the damping by a `share` of the way to what these `values` need, and returns its largest change. A
    /// smooth scalar's roughness is of order r + 1, so the term keeps the method's order.
    pub fn damp(&mut self, discrete: &DiscreteProblem, index: usize, values: &[f64], share: f64) -> f64 {
        if !discrete.fixed.problem.scalars[index].damps_overshoots {
            return 0.0;
        }
        let ([low, high], mut change) = (discrete.fixed.extremes(values), 0.0_f64);
        let (range, damping) = ((high - low).max(1e-10 * high.abs()), &mut self.damping[index]);
        let share = if damping.is_empty() { 1.0 } else { share };
        damping.resize(discrete.fixed.space.velocity.level.owned, 0.0);
        self.input.read(values);
        self.input.update();
        self.operator.measure(Roughness, Known::default(), &self.input, |patch, [volume, square], []| {
            let wanted =
                if range > 0.0 { (DAMPING * (square / volume).sqrt() / range).min(1.0) } else { 0.0 };
            change = change.max((wanted - damping[patch]).abs());
            damping[patch] = share * wanted + (1.0 - share) * damping[patch];
        });
        discrete.world().max(change)
    }

    /// Collective. Adds the fluctuations of all `scalars` to the flow's `indicators` of the error, as if each one's range were the flow's speed.
    pub fn add_fluctuations(&mut self, discrete: &DiscreteProblem, scalars: &[f64], indicators: &mut [f64]) {
        let Equations { reference_speed: speed, length, .. } = discrete.data.equations;
        for (index, data) in discrete.data.scalars.iter().enumerate() {
            let factor = speed.max(data.mean_diffusivity / length) / discrete.scalar_scale(index);
            self.input.read(&scalars[discrete.scalar_range(index)]);
            self.input.update();
            self.operator.measure(Roughness, Known::default(), &self.input, |patch, [_, square], []| {
                let spacing = self.operator.spacing(patch);
                indicators[patch] +=
                    (data.mean_diffusivity + spacing * speed) * (factor / spacing).powi(2) * square;
            });
        }
    }

    /// Collective. Whether fluid enters anywhere that the scalar has no prescribed value.
    pub fn enters_without_value(&self, discrete: &DiscreteProblem, index: usize) -> bool {
        let mut faces =
            inflow_without_value(&self.permeable, &self.inflow, &discrete.fixed.problem.scalars[index]);
        discrete.world().any(faces.next().is_some())
    }

    /// Sets the scalar's table from its damping, and from the inflow of the flow that carries it.
    pub fn upwind(&mut self, discrete: &DiscreteProblem, index: usize) {
        let (scalar, diffusivity) =
            (&discrete.fixed.problem.scalars[index], discrete.data.scalars[index].mean_diffusivity);
        let at_inflow = inflow_without_value(&self.permeable, &self.inflow, scalar).filter_map(
            |(patch, inflow, steepness)| {
                let peclet = inflow * self.operator.spacing(patch) / diffusivity;
                let share = steepness * (peclet - 1.0).clamp(0.0, 1.0);
                (share > 0.0).then_some((patch, share))
            },
        );
        let (mut shares, table) = (
            self.damping[index].iter().copied().enumerate().chain(at_inflow).peekable(),
            &mut self.tables.upwind[index],
        );
        match shares.peek() {
            None => return table.clear(),
            Some(_) if table.is_empty() => *table = self.operator.table(),
            Some(_) => table.fill(0.0),
        }
        for (patch, share) in shares {
            self.operator.entries_of(patch).for_each(|entry| table[entry] = table[entry].max(share));
        }
    }
}

/// For each of the `faces` that fluid enters through and that has no value of the `scalar`: its patch, its fastest inflow,
/// and where that lies between the [`INFLOW_ANGLES`].
fn inflow_without_value<'a>(
    faces: &'a Faces,
    peaks: &'a [[f64; 2]],
    scalar: &'a Scalar,
) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
    let unprescribed =
        faces.list.iter().zip(peaks).filter(|(face, _)| !scalar.conditions[face.tag as usize].is_value());
    unprescribed.filter_map(|(face, &[inflow, speed])| {
        let [least, full] = INFLOW_ANGLES;
        let steepness = ((inflow / speed - least) / (full - least)).clamp(0.0, 1.0);
        (steepness > 0.0).then_some((face.patch, inflow, steepness))
    })
}
