//! The functions that a patch's quantities are projected onto.

use crate::{
    element::{PatchGrid, ProjectionSpace, Table, Tensor, orthonormal, projection_modes},
    mesh::Point,
    space::MixedSpace,
};
use nalgebra::{DMatrix, DVector};

pub struct Modes {
    /// The degree of each along each axis.
    pub powers: Vec<[usize; 3]>,
    /// Whether each is in the projection's space, and whether in the smaller one that suits the last field.
    pub is_kept: [Vec<bool>; 2],
    pub is_complete: bool,
    /// Whether they are the element's own functions, for a global projection.
    pub is_nodal: bool,
}

impl Modes {
    /// Sum factorisation has those of a Q space in any case, with x fastest. With dense tables, those of a lower space come first.
    pub fn new(space: &MixedSpace, is_nodal: bool, is_sum_factorized: bool) -> Self {
        let (element, ends) = (space.first().element, [space.first(), space.last()]);
        let degree_of = |powers: &[usize; 3]| match element.projection {
            Some(ProjectionSpace::MappedP | ProjectionSpace::UnmappedP) => powers.iter().sum(),
            _ => powers[0].max(powers[1]).max(powers[2]),
        };
        // No mode has this degree.
        let limit = element.degree - usize::from(element.projects_on_one_cell());
        let side = match is_sum_factorized {
            true => projection_modes(element.degree + 1, element.grid().cells),
            false => element.projection.map_or(0, |_| limit),
        };
        let mut powers: Vec<_> = (0..side.pow(element.dimension as u32))
            .map(|at| [at % side, at / side % side, at / (side * side)])
            .collect();
        if !is_sum_factorized {
            powers.retain(|powers| degree_of(powers) < limit);
            powers.sort_by_key(degree_of);
        }
        let is_kept = match is_nodal {
            true => ends.map(|field| vec![field.element == element; space.first().node_count()]),
            false => ends.map(|field| {
                powers.iter().map(|powers| degree_of(powers) < field.element.degree.min(limit)).collect()
            }),
        };
        Self { is_complete: is_kept[1].iter().all(|&is_kept| is_kept), powers, is_kept, is_nodal }
    }

    pub fn count(&self) -> usize {
        self.is_kept[0].len()
    }

    /// `[point][mode]`: products of Legendre polynomials of the `coordinates`, made orthonormal under the `measures`.
    pub fn orthonormal(&self, coordinates: &[Point], measures: &[f64]) -> Vec<f64> {
        let (mut modes, measures) = (Vec::<DVector<f64>>::new(), DVector::from_column_slice(measures));
        for powers in &self.powers {
            let mut mode = DVector::from_fn(measures.len(), |point, _| {
                (0..3).map(|axis| orthonormal(powers[axis], coordinates[point][axis])).product()
            });
            // Once would leave the rounding of nearly dependent ones.
            for earlier in modes.iter().chain(&modes) {
                mode -= earlier * mode.component_mul(&measures).dot(earlier);
            }
            modes.push(&mode / mode.component_mul(&measures).dot(&mode).sqrt());
        }
        (0..measures.len()).flat_map(|point| modes.iter().map(move |mode| mode[point])).collect()
    }

    /// With sum factorisation, from each axis's `projection_table`. An entry integrates the product of two modes, which
    /// factorises axis by axis.
    pub fn gram_inverses(
        &self,
        tables: &[f64],
        measures: &[f64],
        PatchGrid { dimension, degree, cells }: PatchGrid,
    ) -> Vec<f64> {
        let (points, modes, count) = (degree + 1, projection_modes(degree + 1, cells), self.count());
        let (mut gram, mut integrals) = (DMatrix::zeros(count, count), Vec::new());
        for (cell, measures) in measures.chunks_exact(points.pow(dimension as u32)).enumerate() {
            let products = (0..dimension).map(|axis| {
                let table = &tables[(cells * axis + (cell >> axis & 1)) * modes * points..];
                Table::from_fn(modes * modes, points, |pair, at| {
                    table[pair / modes * points + at] * table[pair % modes * points + at]
                })
            });
            Tensor::new(products.collect()).apply(measures, &mut integrals);
            for (pairs, integral) in integrals.iter().enumerate() {
                let digit = |axis: u32| pairs / (modes * modes).pow(axis) % (modes * modes);
                let mode = |pick: &dyn Fn(usize) -> usize| {
                    (0..dimension as u32).map(|axis| pick(digit(axis)) * modes.pow(axis)).sum::<usize>()
                };
                gram[(mode(&|pair| pair / modes), mode(&|pair| pair % modes))] += integral;
            }
        }
        let inverse = |is_kept: &Vec<bool>| {
            let within = |matrix: &DMatrix<f64>, rest: f64| {
                DMatrix::from_fn(count, count, |a, b| {
                    if is_kept[a] && is_kept[b] { matrix[(a, b)] } else { rest * f64::from(a == b) }
                })
            };
            let inverse = within(&gram, 1.0)
                .cholesky()
                .map_or_else(|| DMatrix::repeat(count, count, f64::NAN), |factor| factor.inverse());
            Vec::from(within(&inverse, 0.0).data)
        };
        self.is_kept
            .iter()
            .take(1 + usize::from(self.is_kept[0] != self.is_kept[1]))
            .flat_map(inverse)
            .collect()
    }
}
