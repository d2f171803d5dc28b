//! The stages of the kernel for any element, by dense tables. A cell's points count as one plane.

use crate::{
    element::{POINT_SLOTS, PatchBasis, QUANTITY_SLOTS},
    operator::geometry::BatchGeometry,
    simd::{Lanes, Real, compiled},
};

/// The pairs of axes of the second derivatives. A plane has the first three.
const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]];

pub struct Tables<T> {
    /// `[point][node of the cell]`: the value and the reference gradient.
    first: Vec<[T; 4]>,
    /// The second derivatives, if they are wanted; the mixed ones twice.
    second: Vec<[T; 6]>,
    /// `[cell][node of the cell]`
    nodes: Vec<Vec<usize>>,
    points: usize,
}

/// One field at the points of a cell, in the slots of the kernel.
pub struct Field<'a, L> {
    pub cell: usize,
    /// Each starts at the field's own slot.
    pub points: &'a mut [L],
    pub slopes: Option<&'a mut [L]>,
    pub laplacians: Option<&'a mut [L]>,
}

impl<T: Real> Tables<T> {
    pub fn new(basis: &PatchBasis, has_laplacian: bool) -> Self {
        let points = basis.element.quadrature().points;
        let functions: Vec<_> = points.iter().flat_map(|&point| basis.cell.expansions(point)).collect();
        Self {
            first: functions
                .iter()
                .map(|f| [f.value, f.gradient.x, f.gradient.y, f.gradient.z].map(T::of))
                .collect(),
            second: (functions.iter().filter(|_| has_laplacian))
                .map(|f| PAIRS.map(|[a, b]| T::of(f.hessian[(a, b)] * if a == b { 1.0 } else { 2.0 })))
                .collect(),
            nodes: basis.cell_nodes.clone(),
            points: points.len(),
        }
    }

    pub fn has_laplacian(&self) -> bool {
        !self.second.is_empty()
    }

    /// The factors of the reference derivatives in the Laplacian: the second ones', and the first ones'.
    #[inline(always)]
    fn laplacian<L: Lanes<Real = T>, const D: usize>(
        geometry: &BatchGeometry<L>,
        point: usize,
    ) -> ([L; 6], [L; D]) {
        let (inverse, mut second, mut first) =
            (&geometry.metrics[point * (D * D + 1)..], [L::zero(); 6], [L::zero(); D]);
        for direction in 0..D {
            first[direction] = geometry.curvatures[point * D + direction];
            for pair in 0..3 * D - 3 {
                let [a, b] = PAIRS[pair];
                second[pair] = inverse[a * D + direction].mul_add(inverse[b * D + direction], second[pair]);
            }
        }
        (second, first)
    }

    /// The first `PARTS` of the value and the reference gradient.
    #[inline(always)]
    fn sums<L: Lanes<Real = T>, const PARTS: usize>(
        row: &[[T; PARTS]],
        parts: usize,
        nodes: &[usize],
        nodal: &[L],
    ) -> [L; PARTS] {
        let mut sums = [L::zero(); PARTS];
        for (entries, &node) in row.iter().zip(nodes) {
            for part in 0..parts {
                sums[part] = L::splat(entries[part]).mul_add(nodal[node], sums[part]);
            }
        }
        sums
    }

    /// From a patch's nodes to the points.
    pub fn evaluate<L: Lanes<Real = T>, const D: usize>(
        &self,
        geometry: &BatchGeometry<L>,
        nodal: &[L],
        mut field: Field<L>,
    ) {
        let nodes = &self.nodes[field.cell];
        compiled!(for (point, row) in self.first.chunks_exact(nodes.len()).enumerate() {
            let slot = point * POINT_SLOTS;
            let Some(slopes) = &mut field.slopes else {
                field.points[slot] = Self::sums(row, 1, nodes, nodal)[0];
                continue;
            };
            let sums = Self::sums(row, D + 1, nodes, nodal);
            (field.points[slot], slopes[slot], slopes[slot + 1], field.points[slot + 1]) =
                (sums[0], sums[1], sums[2], sums[3]);
            if let Some(laplacians) = &mut field.laplacians {
                let (second, first) = Self::laplacian::<L, D>(geometry, field.cell * self.points + point);
                let (curved, mut sum) =
                    (Self::sums(&self.second[point * nodes.len()..], 3 * D - 3, nodes, nodal), L::zero());
                for pair in 0..3 * D - 3 {
                    sum = second[pair].mul_add(curved[pair], sum);
                }
                for axis in 0..D {
                    sum = first[axis].mul_add(sums[axis + 1], sum);
                }
                laplacians[point * QUANTITY_SLOTS] = sum;
            }
        });
    }

    /// The transpose of [`Self::sums`], added to `nodal`.
    #[inline(always)]
    fn spread<L: Lanes<Real = T>, const PARTS: usize>(
        row: &[[T; PARTS]],
        parts: usize,
        nodes: &[usize],
        factors: [L; PARTS],
        nodal: &mut [L],
    ) {
        for (entries, &node) in row.iter().zip(nodes) {
            let mut sum = nodal[node];
            for part in 0..parts {
                sum = L::splat(entries[part]).mul_add(factors[part], sum);
            }
            nodal[node] = sum;
        }
    }

    /// The transpose of [`Self::evaluate`], added to `nodal`.
    pub fn integrate<L: Lanes<Real = T>, const D: usize>(
        &self,
        geometry: &BatchGeometry<L>,
        field: Field<L>,
        nodal: &mut [L],
    ) {
        let nodes = &self.nodes[field.cell];
        compiled!(for (point, row) in self.first.chunks_exact(nodes.len()).enumerate() {
            let slot = point * POINT_SLOTS;
            let Some(slopes) = &field.slopes else {
                Self::spread(row, 1, nodes, [field.points[slot]; 4], nodal);
                continue;
            };
            let mut factors = [field.points[slot], slopes[slot], slopes[slot + 1], field.points[slot + 1]];
            if let Some(laplacians) = &field.laplacians {
                let (mut second, first) = Self::laplacian::<L, D>(geometry, field.cell * self.points + point);
                let factor = laplacians[point * QUANTITY_SLOTS];
                for axis in 0..D {
                    factors[axis + 1] = first[axis].mul_add(factor, factors[axis + 1]);
                }
                for entry in &mut second {
                    *entry = *entry * factor;
                }
                Self::spread(&self.second[point * nodes.len()..], 3 * D - 3, nodes, second, nodal);
            }
            Self::spread(row, D + 1, nodes, factors, nodal);
        });
    }

    /// Writes source + grad potential - load, of which any may be absent, to the first slots of a cell's `spare` ones.
    pub fn strong_source<L: Lanes<Real = T>, const D: usize>(
        &self,
        geometry: &BatchGeometry<L>,
        cell: usize,
        [source, potential, load]: [Option<&[L]>; 3],
        spare: &mut [L],
    ) {
        let nodes = &self.nodes[cell];
        compiled!(for (point, row) in self.first.chunks_exact(nodes.len()).enumerate() {
            let place = cell * self.points + point;
            let slopes = if let Some(potential) = potential {
                Self::sums(row, D + 1, nodes, potential)
            } else {
                [L::zero(); 4]
            };
            for i in 0..D {
                let mut sum = if let Some(load) = load { -load[place * D + i] } else { L::zero() };
                if let Some(source) = source {
                    sum = sum + Self::sums(row, 1, nodes, &source[i * (source.len() / D)..])[0];
                }
                for axis in 0..D {
                    sum = geometry.metrics[place * (D * D + 1) + axis * D + i].mul_add(slopes[axis + 1], sum);
                }
                spare[point * QUANTITY_SLOTS + i] = sum;
            }
        });
    }

    /// Adds a cell's `quantities` to the `moments`, `[quantity][mode]`, or if it `expands` sets them from those.
    pub fn project<L: Lanes<Real = T>>(
        &self,
        geometry: &BatchGeometry<L>,
        [cell, count]: [usize; 2],
        expands: bool,
        quantities: &mut [L],
        moments: &mut [L],
    ) {
        let modes = geometry.tables.len() / (self.nodes.len() * self.points);
        compiled!(for point in 0..self.points {
            let row = &geometry.tables[(cell * self.points + point) * modes..][..modes];
            for slot in 0..count {
                let (quantity, moments) =
                    (&mut quantities[point * QUANTITY_SLOTS + slot], &mut moments[slot * modes..][..modes]);
                if expands {
                    *quantity = L::zero();
                }
                for mode in 0..modes {
                    if expands {
                        *quantity = row[mode].mul_add(moments[mode], *quantity);
                    } else {
                        moments[mode] = row[mode].mul_add(*quantity, moments[mode]);
                    }
                }
            }
        });
    }
}
