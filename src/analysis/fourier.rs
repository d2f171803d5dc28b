//! Fourier transforms of the fields in a uniform periodic box. For each axis in turn, the ranks share
//! out the grid's lines along it.

use crate::{
    element::{Table, Tensor, lobatto},
    mesh::Domain,
    parallel::{Ghosted, World},
    space::{Lattice, Space, Vector},
};
use rustfft::{FftDirection, FftPlanner, num_complex::Complex64};
use std::f64::consts::TAU;

/// The wavenumbers that a box resolves, in shells as thick as its shortest side's lowest.
#[derive(Clone, Copy, Debug)]
pub struct Shells {
    pub thickness: f64,
    /// Shell n is centred on n times the thickness. All modes of those below this one are resolved.
    pub count: usize,
    lowest: Vector,
    sides: [usize; 3],
}

impl Shells {
    /// Nothing, unless the domain is a uniform box of quadrilaterals or hexahedra that is periodic along every axis.
    pub fn of(domain: &Domain, degree: usize) -> Option<Self> {
        let (graded, axes) = (domain.as_box()?, 0..domain.dimension());
        (graded.is_uniform() && axes.clone().all(|axis| domain.is_periodic_along(axis))).then_some(())?;
        let lowest =
            Vector::from_fn(|axis, _| if axes.contains(&axis) { TAU / graded.length(axis) } else { 0.0 });
        let sides = std::array::from_fn(|axis| {
            if axes.contains(&axis) { (graded.vertices(axis).len() - 1) * degree } else { 1 }
        });
        let cutoff = axes.map(|axis| lowest[axis] * (sides[axis] / 2) as f64).fold(f64::INFINITY, f64::min);
        Some(Self { thickness: lowest.max(), count: (cutoff / lowest.max() + 0.5) as usize, lowest, sides })
    }

    pub fn wavenumbers(self) -> impl Iterator<Item = f64> {
        (1..self.count).map(move |shell| shell as f64 * self.thickness)
    }

    /// The signed mode numbers at a place in the grid.
    pub fn mode(&self, place: usize) -> [i64; 3] {
        let index = [
            place % self.sides[0],
            place / self.sides[0] % self.sides[1],
            place / (self.sides[0] * self.sides[1]),
        ];
        [0, 1, 2].map(|axis| {
            index[axis] as i64 - if 2 * index[axis] > self.sides[axis] { self.sides[axis] as i64 } else { 0 }
        })
    }

    pub fn wave_vector(&self, mode: [i64; 3]) -> Vector {
        self.lowest.component_mul(&Vector::from(mode.map(|number| number as f64)))
    }

    /// The index in [`Self::wavenumbers`] of a place's mode.
    pub fn holding(&self, place: usize) -> Option<usize> {
        let shell = (self.wave_vector(self.mode(place)).norm() / self.thickness).round() as usize;
        (1..self.count).contains(&shell).then(|| shell - 1)
    }
}

/// A place in the grid, and the real and imaginary part of the value there.
type Entry = [f64; 3];

pub struct Fourier<'a> {
    space: &'a Space,
    pub shells: Shells,
    /// Of the owned nodes.
    pub places: Vec<usize>,
}

impl<'a> Fourier<'a> {
    pub fn new(space: &'a Space) -> Self {
        let shells =
            Shells::of(&space.mesh().domain, space.element.degree).expect("the case has checked its box");
        let (lattice, [across, up, _]) = (Lattice::new(space), shells.sides);
        let places = space
            .positions()
            .into_iter()
            .map(|point| lattice.index(point))
            .map(|[i, j, k]| i + across * (j + up * k));
        Self { space, shells, places: places.collect() }
    }

    pub fn world(&self) -> World {
        self.space.world()
    }

    /// Collective. The energy for a unit wavenumber in each shell, whose integral is the mean of |v|^2 / 2.
    pub fn spectrum(&self, velocity: &Ghosted<f64>) -> Vec<f64> {
        let mut energies = vec![0.0; self.shells.wavenumbers().count()];
        for [place, real, imaginary] in
            (0..velocity.components()).flat_map(|axis| self.coefficients(velocity.local(axis)))
        {
            if let Some(shell) = self.shells.holding(place as usize) {
                energies[shell] += (real * real + imaginary * imaginary) / (2.0 * self.shells.thickness);
            }
        }
        self.world().sum_each(&mut energies);
        energies
    }

    /// Collective. The owned values of a field, with each shell's modes times its factor, and no others.
    pub fn filter(&self, values: &[f64], factors: &[f64]) -> Vec<f64> {
        let scaled = self.coefficients(values).into_iter().map(|[place, real, imaginary]| {
            let factor = self.shells.holding(place as usize).map_or(0.0, |shell| factors[shell]);
            [place, factor * real, factor * imaginary]
        });
        self.nodal_values(scaled.collect())
    }

    /// Collective. The values at the owned nodes of the real field with this `coefficient` at each place.
    pub fn synthesize(&self, coefficient: impl Fn(usize) -> Complex64) -> Vec<f64> {
        let entries = self
            .places
            .iter()
            .map(|&place| (place, coefficient(place)))
            .map(|(place, value)| [place as f64, value.re, value.im]);
        self.nodal_values(entries.collect())
    }

    /// This rank's share of them, for a field on the local nodes.
    fn coefficients(&self, values: &[f64]) -> Vec<Entry> {
        let (samples, total) =
            (self.resample(values, false), self.shells.sides.iter().product::<usize>() as f64);
        let entries =
            self.places.iter().zip(samples).map(|(&place, value)| [place as f64, value / total, 0.0]);
        self.transform(entries.collect(), FftDirection::Forward)
    }

    /// The reverse of that, on the owned nodes.
    fn nodal_values(&self, coefficients: Vec<Entry>) -> Vec<f64> {
        let (held, last) = (self.transform(coefficients, FftDirection::Inverse), self.space.dimension() - 1);
        let requests = self
            .places
            .iter()
            .enumerate()
            .map(|(node, &place)| [place as f64, node as f64, self.world().rank as f64]);
        let requests = self.send(requests.collect(), |[place, ..]| self.holder(place as usize, last));
        let replies = requests
            .into_iter()
            .map(|[place, node, rank]| [rank, node, held[self.slot(place as usize, last)][1]]);
        let mut samples = Ghosted::new(&self.space.halo, 1);
        for [_, node, value] in self.send(replies.collect(), |[rank, ..]| rank as usize) {
            samples.owned_mut(0)[node as usize] = value;
        }
        samples.update();
        self.resample(samples.local(0), true)
    }

    /// From local values at the nodes to owned ones at evenly spaced points, or `back`.
    fn resample(&self, values: &[f64], back: bool) -> Vec<f64> {
        let (space, degree) = (self.space, self.space.element.degree);
        let (nodes, even): (_, Vec<_>) =
            (lobatto(degree + 1), (0..=degree).map(|node| node as f64 / degree as f64).collect());
        let table = if back { Table::values(&even, &nodes) } else { Table::values(&nodes, &even) };
        let (tensor, mut result) = (Tensor::power(&table, space.dimension()), values.to_vec());
        let (mut given, mut found) = (Vec::new(), Vec::new());
        for (patch, cell) in space.owned_cells().filter(|_| degree > 2) {
            given.clear();
            given.extend(space.cell_nodes(patch, cell).map(|node| values[node]));
            tensor.apply(&given, &mut found);
            space.cell_nodes(patch, cell).zip(&found).for_each(|(node, &value)| result[node] = value);
        }
        result.truncate(space.owned());
        result
    }

    /// Of the lines along an axis: the one through a place, the place's index on it, and how many a rank holds.
    fn line(&self, place: usize, axis: usize) -> (usize, usize, usize) {
        let (stride, side): (usize, _) =
            (self.shells.sides[..axis].iter().product(), self.shells.sides[axis]);
        let share = (self.shells.sides.iter().product::<usize>() / side).div_ceil(self.world().size);
        (place % stride + place / (stride * side) * stride, place / stride % side, share)
    }

    fn holder(&self, place: usize, axis: usize) -> usize {
        let (line, _, share) = self.line(place, axis);
        line / share
    }

    /// Where its holder keeps a place.
    fn slot(&self, place: usize, axis: usize) -> usize {
        let (line, along, share) = self.line(place, axis);
        line % share * self.shells.sides[axis] + along
    }

    fn send(&self, entries: Vec<Entry>, rank_of: impl Fn(Entry) -> usize) -> Vec<Entry> {
        let mut outgoing = vec![Vec::new(); self.world().size];
        entries.into_iter().for_each(|entry| outgoing[rank_of(entry)].extend(entry));
        let counts: Vec<_> = outgoing.iter().map(Vec::len).collect();
        self.world().exchange::<f64>(&outgoing.concat(), &counts).0.as_chunks().0.to_vec()
    }

    fn transform(&self, mut entries: Vec<Entry>, direction: FftDirection) -> Vec<Entry> {
        for axis in 0..self.space.dimension() {
            let arrived = self.send(entries, |[place, ..]| self.holder(place as usize, axis));
            let (mut values, mut places) = (vec![Complex64::ZERO; arrived.len()], vec![0.0; arrived.len()]);
            for [place, real, imaginary] in arrived {
                let slot = self.slot(place as usize, axis);
                (places[slot], values[slot]) = (place, Complex64::new(real, imaginary));
            }
            if !values.is_empty() {
                FftPlanner::new().plan_fft(self.shells.sides[axis], direction).process(&mut values);
            }
            entries =
                places.into_iter().zip(values).map(|(place, value)| [place, value.re, value.im]).collect();
        }
        entries
    }
}
