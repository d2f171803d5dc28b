//! What the skew-symmetric form of a scalar's convection needs besides its terms in the cells.
//!
//! A coarse flow is far from free of divergence at each point, and in the convective form that feeds a scalar's variance until it
//! blows up. The skew-symmetric form keeps the variance, but it would turn the remainder of the flow's solve into a source for a
//! uniform scalar. So each row loses its node's value times its own sum, which is half the residual of the continuity equation.

use super::system::with_scalar_terms;
use crate::{
    operator::{FACE_SLOTS, Known, Operator, Selection},
    parallel::Ghosted,
    physics::{ScalarEquation, Transport},
    simd::{Real, update},
    solver::problem::Problem,
};

pub fn is_skew_symmetric(problem: &Problem) -> bool {
    problem.scalars.iter().any(|scalar| scalar.is_skew_symmetric)
}

/// Whether fluid may cross the faces with this `tag`.
pub fn is_permeable(problem: &Problem, tag: u32) -> bool {
    problem.conditions[tag as usize].is_moving() || problem.conditions[tag as usize].is_open()
}

/// The coefficients at the points of the operator's faces. All are empty under the convective form.
pub struct FaceTables {
    tags: Vec<u32>,
    /// Half the speed at which fluid leaves.
    pub of_flow: Vec<[f64; FACE_SLOTS]>,
    /// For each scalar, that with its coefficient of heat transfer.
    of_scalars: Vec<Vec<[f64; FACE_SLOTS]>>,
}

impl FaceTables {
    pub fn new(problem: &Problem, operator: &Operator<f64>) -> Self {
        let faces = operator.boundary_faces().filter(|_| is_skew_symmetric(problem));
        let tags: Vec<u32> =
            faces.into_iter().flat_map(|faces| faces.all_points()).map(|(face, _)| face.tag).collect();
        let of_flow = vec![[0.0; FACE_SLOTS]; tags.len()];
        Self { tags, of_scalars: vec![of_flow.clone(); problem.scalars.len()], of_flow }
    }

    /// Takes the normal `speeds` at the points of the permeable faces.
    pub fn set_flow(&mut self, problem: &Problem, speeds: &[f64]) {
        let entries = self.of_flow.iter_mut().zip(&self.tags).filter(|&(_, &tag)| is_permeable(problem, tag));
        entries.zip(speeds).for_each(|((entry, _), speed)| entry[0] = speed / 2.0);
    }

    /// Takes one scalar's coefficients at the points of the faces with heat `transfer`.
    pub fn set_scalar(&mut self, problem: &Problem, index: usize, transfer: &[[f64; FACE_SLOTS]]) {
        self.of_scalars[index].copy_from_slice(&self.of_flow);
        let entries =
            self.of_scalars[index].iter_mut().zip(&self.tags).filter(|&(_, &tag)| problem.has_transfer(tag));
        entries.zip(transfer).for_each(|((entry, _), transfer)| entry[0] += transfer[0]);
    }

    /// For a scalar whose own table is that of its heat `transfer`.
    pub fn of<'a>(&'a self, index: usize, transfer: &'a [[f64; FACE_SLOTS]]) -> &'a [[f64; FACE_SLOTS]] {
        if self.tags.is_empty() { transfer } else { &self.of_scalars[index] }
    }
}

/// Of the convection's matrix. Empty under the convective form.
#[derive(Default)]
pub struct RowSums<T>(pub Vec<T>);

impl<T: Real> RowSums<T> {
    /// Collective. All that is `known` is the flow.
    pub fn measure(
        &mut self,
        (operator, within): (&Operator<T>, Option<&Selection>),
        equation: ScalarEquation,
        known: Known<T>,
        [ones, sums]: [&mut Ghosted<T>; 2],
    ) {
        if equation.is_skew_symmetric {
            ones.owned_mut(0).fill(T::of(1.0));
            with_scalar_terms!(equation, TERMS => operator.apply_within(within, Transport::<TERMS>(equation), known, ones, sums));
            self.0.clear();
            self.0.extend_from_slice(sums.owned(0));
        }
    }

    /// From the `rows` of an `equation` for these `values`.
    pub fn subtract(&self, equation: ScalarEquation, values: &Ghosted<T>, rows: &mut Ghosted<T>) {
        if equation.is_skew_symmetric {
            let factor = T::of(equation.equations.implicitness);
            update(rows.owned_mut(0), (&self.0[..], values.owned(0)), move |row, (sum, value)| {
                row - factor * sum * value
            });
        }
    }
}
