//! The speed on a patch from its nodes, and the mean of its bubble, for the weights that take them.

use super::bubble::BubbleGrid;
use crate::{
    operator::{NODAL_MEASURES, NodalPatch, Patch},
    physics::{equations::Equations, method::WeightRule},
    space::Vector,
};

/// The square of the base flow's speed, and its derivative along the argument.
#[inline(always)]
pub fn nodal_square_speed<L: Copy, const D: usize>(patch: &Patch<L, D>) -> [L; 2] {
    [patch.measures[0], patch.measures[1]]
}

/// The mean of the residual-free bubble, and its derivative along the argument.
#[inline(always)]
pub fn bubble_mean<L: Copy, const D: usize>(patch: &Patch<L, D>) -> [L; 2] {
    [patch.measures[2], patch.measures[3]]
}

/// The measures that the two functions above read. The derivatives are zero unless the speed `varies`.
pub fn measure_speed(equations: &Equations, mut patch: NodalPatch, varies: bool) -> [f64; NODAL_MEASURES] {
    let nodes = patch.base.len() as f64;
    let pairs =
        patch.base.iter().zip(patch.argument).map(|(&base, change)| (base, change * f64::from(varies)));
    let squares = pairs.clone().map(|(base, change)| [base.norm_squared(), 2.0 * base.dot(&change)]);
    let [square, slope] = match equations.rule {
        WeightRule::BraackLube => {
            squares.fold([0.0; 2], |peak, next| if next[0] > peak[0] { next } else { peak })
        }
        _ => squares.fold([0.0; 2], |sum, next| [sum[0] + next[0], sum[1] + next[1]]).map(|sum| sum / nodes),
    };
    if equations.rule != WeightRule::Bubble {
        return [square, slope, 0.0, 0.0];
    }
    let (base, change) = pairs
        .fold(Default::default(), |sum: (Vector, Vector), (base, change)| (sum.0 + base, sum.1 + change));
    let (velocity, viscosity) = (base / nodes, patch.coefficient.unwrap_or(equations.viscosity));
    let [x, y, z, mean] = patch.remembered(velocity.push(viscosity).into(), |patch| {
        let (mean, gradient) =
            BubbleGrid::of(patch.space.dimension()).mean(patch.simplex_edges(), velocity, viscosity);
        gradient.push(mean).into()
    });
    [square, slope, mean, Vector::new(x, y, z).dot(&change) / nodes]
}
