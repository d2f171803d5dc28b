//! The speed on a patch, from its nodes, for the weights that take it so.

use crate::{
    operator::{
        matrix_free::Operator,
        workspace::{VISCOSITY, Workspace},
    },
    physics::{Bubbles, Equations, WeightRule},
    simd::Real,
    space::Vector,
};

impl<T: Real> Operator<T> {
    /// Fills the workspace's measures. The derivatives are along the argument, if the form `is_tangent`.
    pub fn measure_speeds(
        &self,
        equations: Option<&Equations>,
        is_tangent: bool,
        batch: usize,
        workspace: &mut Workspace<T>,
    ) {
        let Some(equations) = equations.filter(|equations| equations.takes_nodal_speed()) else { return };
        let (width, nodes, dimension) = (self.batches.width, self.sizes.nodes, self.space.dimension());
        let patches = self.batches.patches(batch);
        for lane in 0..width {
            let scalar = |field: usize, node: usize| workspace.input(field)[node * width + lane].wide();
            let vector = |first: usize, node: usize| {
                Vector::from_fn(|axis, _| if axis < dimension { scalar(first + axis, node) } else { 0.0 })
            };
            let pairs = (0..nodes).map(|node| {
                (
                    vector(workspace.given.base, node),
                    vector(0, node) * f64::from(is_tangent && !equations.is_rough),
                )
            });
            let squares = pairs.clone().map(|(base, change)| [base.norm_squared(), 2.0 * base.dot(&change)]);
            let [square, slope] = match equations.rule {
                WeightRule::BraackLube => {
                    squares.fold([0.0; 2], |peak, next| if next[0] > peak[0] { next } else { peak })
                }
                _ => squares
                    .fold([0.0; 2], |sum, next| [sum[0] + next[0], sum[1] + next[1]])
                    .map(|sum| sum / nodes as f64),
            };
            let mut bubble = [0.0; 2];
            if equations.rule == WeightRule::Bubble && lane < patches.len() {
                let (base, change) = pairs
                    .fold(Default::default(), |sum: (Vector, Vector), (base, change)| {
                        (sum.0 + base, sum.1 + change)
                    });
                let viscosity = match workspace.given.viscosity {
                    true => (0..nodes).map(|node| scalar(VISCOSITY, node)).sum::<f64>() / nodes as f64,
                    false => equations.viscosity,
                };
                let bubbles = self.bubbles.get_or_init(|| Bubbles::new(&self.space.velocity));
                let (mean, gradient) =
                    bubbles.mean(&self.space.velocity, patches.start + lane, base / nodes as f64, viscosity);
                bubble = [mean, gradient.dot(&change) / nodes as f64];
            }
            for (index, value) in [square, slope, bubble[0], bubble[1]].into_iter().enumerate() {
                workspace.measures[index * width + lane] = T::of(value);
            }
        }
    }
}
