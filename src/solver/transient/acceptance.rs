//! What a solve has left unsolved, as the error of velocity that it stands for, and how much of that is acceptable.

use crate::{
    Result,
    simd::sums_over,
    solver::{precondition::StepPreconditioner, system::DiscreteProblem},
};

/// Of the flow's peak speed: the error that may add up while the flow remembers it.
const ACCURACY: f64 = 6e-4;
/// Above this degree it falls in proportion. Errors gather at the cells' corners, whose nodes count ever less in a mean.
const USUAL_DEGREE: f64 = 2.0;
/// The flow is taken to remember for at least so many steps.
const SHORTEST_MEMORY: f64 = 40.0;
/// Below this CFL number the error falls with the step as the time scheme's own does, and at least with its square, down to this part of the number.
const SHORT_STEP: f64 = 0.6;
const SHORTEST_STEP: f64 = 0.1;
/// Of the distance from a step's guess to its solution. The time scheme's own error is 2 / 11 of that, and about half of
/// what a sweep leaves is a gradient, which moves no fluid.
const SHARE_OF_CHANGE: f64 = 0.35;
/// Under BDF3 it is at most this. Its guess multiplies an error that alternates from step to step by 15, which would feed on a larger share.
const THIRD_ORDER_SHARE: f64 = 0.03;
/// The share grows from this part of it while the flow passes its first so many nodes, one a step at most. A start's quick transient leaves no error in time behind,
/// so it excuses none of the solve.
const SETTLING_NODES: f64 = 64.0;
const UNSETTLED: f64 = 0.04;
/// Of the peak speed. No change excuses more, and at first only the root of that part.
const LARGEST_ERROR: f64 = 4e-4;
/// Each step removes the divergence that the last one left, so that does not add up. A sweep may leave so many times
/// more of it, by the flow's scales and by the change.
const DIVERGENCE_ALLOWANCE: [f64; 2] = [3.0, 6.0];
/// What a Krylov iteration leaves differs from step to step, and would show as noise in the pressure. In either equation
/// it may leave this part of a sweep's error in momentum, and at most this share of the change. The second part is for a short
/// step, since that noise grows with the inverse of the step.
const KRYLOV_ALLOWANCE: [f64; 2] = [0.4, 0.2];
const KRYLOV_SHARE: f64 = 0.02;
/// A solve that converges slowly hides an error far larger than its residual shows. So the residual counts more: after sweeps
/// that cut it by a factor r, by the first number over 1 - r, as in a geometric series; after n Krylov iterations, by
/// the square of n over the second, as the condition number does; and at most by the third.
const SLOW_SWEEP: f64 = 0.8;
const SLOW_KRYLOV: f64 = 20.0;
const LARGEST_HIDDEN: f64 = 30.0;
/// Repeated sweeps leave what they are worst at, step after step in the same place, so that counts this much more.
const REPEATED_SWEEP: f64 = 2.0;
/// An error counts by its mean size, which a singular corner does not rule; or by this share of its root mean square,
/// which an instability at a few nodes does.
const RMS_SHARE: f64 = 0.02;
/// Of the flow through the open boundaries.
const NET_FLUX: f64 = 3e-4;
/// Of the flow's speed. A slower passage is no measure of the net flux.
const SLOWEST_PASSAGE: f64 = 1e-3;
/// Of the reference speed. A flow that has died away below this would be solved to ever more digits for nothing.
const LEAST_SPEED: f64 = 0.01;

/// When a solve is done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Criterion {
    /// The factor by which a coupled solve cuts its scaled residual, at the least.
    pub reduction: f64,
    /// The errors from momentum and from continuity may be these speeds; or, up to the `largest`, these shares of the
    /// solve's whole change.
    pub errors: [f64; 2],
    pub shares: [f64; 2],
    pub largest: [f64; 2],
    /// The flow's peak speed, and its flux through the open boundaries.
    pub speed: f64,
    pub throughflow: f64,
    /// A scaled residual below this is round-off.
    pub floor: f64,
    /// Whether the step's CFL number is under [`SHORT_STEP`].
    pub is_short: bool,
    /// Whether the scheme damps what sweeps leave. BDF3 would amplify it.
    pub is_damped: bool,
}

impl Criterion {
    /// Collective. The part that the flow's own scales set, for a step of this `size` from a `flow` with this peak `speed`.
    /// Errors add up for as long as the flow remembers them, so a step gets its share of that time.
    pub fn of_flow(discrete: &DiscreteProblem, friction: f64, speed: f64, size: f64, flow: &[f64]) -> Self {
        let speed = speed.max(Self::least_speed(discrete));
        let share = (size * Self::rate(discrete, friction, speed)).min(1.0 / SHORTEST_MEMORY);
        let degree = discrete.fixed.space.velocity.element.degree as f64;
        let accuracy = ACCURACY * (USUAL_DEGREE / degree).min(1.0);
        Self {
            errors: [accuracy * speed * share; 2],
            speed,
            throughflow: discrete.fixed.closed.throughflow(&discrete.fixed.space, flow)[0],
            ..Default::default()
        }
    }

    /// For sweeps in a step of this `order` that follows so many `others`, and in which the flow or its diffusion passes so many `nodes`.
    /// `tightened` turns a share of the change from a full guess into one from this step's.
    pub fn for_step(self, others: u64, nodes: f64, order: usize, tightened: impl Fn(f64) -> f64) -> Self {
        let error = self.errors[0] * (nodes / SHORT_STEP).clamp(SHORTEST_STEP, 1.0).powi(order.max(2) as i32);
        let settled = (others as f64 * nodes.min(1.0) / SETTLING_NODES).powi(2).clamp(UNSETTLED, 1.0);
        let (share, allowance) = (
            tightened((settled * SHARE_OF_CHANGE).min(if order > 2 { THIRD_ORDER_SHARE } else { 1.0 })),
            [DIVERGENCE_ALLOWANCE[0], 1.0 + settled * (DIVERGENCE_ALLOWANCE[1] - 1.0)],
        );
        // From rest, the change itself is the flow.
        let largest =
            if self.speed > 0.0 { LARGEST_ERROR * settled.sqrt() * self.speed } else { f64::INFINITY };
        Self {
            errors: [error, allowance[0] * error],
            shares: [share, allowance[1] * share],
            largest: [largest, allowance[1] * largest],
            is_short: nodes < SHORT_STEP,
            is_damped: order < 3,
            ..self
        }
    }

    /// [`Self::for_step`], of a Krylov iteration.
    pub fn for_iteration(self) -> Self {
        let allowance = KRYLOV_ALLOWANCE[usize::from(self.is_short)];
        let (error, share) = (allowance * self.errors[0], KRYLOV_SHARE.min(self.shares[0]));
        Self { errors: [error; 2], shares: [share; 2], largest: [allowance * self.largest[0]; 2], ..self }
    }

    /// An `error`, or a `share` of the change, with no regard to the net flux.
    pub fn plain(reduction: f64, error: f64, share: f64, floor: f64) -> Self {
        let (errors, shares, largest) = ([error; 2], [share; 2], [f64::INFINITY; 2]);
        Self {
            reduction,
            errors,
            shares,
            largest,
            speed: error,
            throughflow: f64::INFINITY,
            floor,
            is_short: false,
            is_damped: false,
        }
    }

    /// The inverse of the time in which a flow at this `speed` crosses the domain, or the walls' `friction` stops it.
    pub fn rate(discrete: &DiscreteProblem, friction: f64, speed: f64) -> f64 {
        let equations = &discrete.data.equations;
        speed / equations.length + equations.viscosity * friction.max(equations.length.powi(-2))
    }

    /// A flow that has all but died away is judged by the speed that it had.
    pub fn least_speed(discrete: &DiscreteProblem) -> f64 {
        if discrete.data.given_speed.is_some() {
            0.0
        } else {
            LEAST_SPEED * discrete.data.equations.reference_speed
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct StepResidual {
    /// The speeds of the errors that the residuals of momentum and of continuity stand for.
    pub errors: [f64; 2],
    /// Of the scaled residual.
    pub norm: f64,
    /// The largest ratio of an error, or of the net flux, to what is allowed.
    pub excess: f64,
    /// Whether continuity has more than it is allowed.
    pub is_divergent: bool,
}

impl StepResidual {
    /// Collective. Of the `residual` that a `change` has left. If it `is_swept`, that was by sweeps alone.
    ///
    /// A scaled residual is the root of a power. An error e of the velocity takes at least sigma e^2 for a unit volume, where sigma
    /// counts inertia and the walls' friction. A smooth source also needs a flow from afar, which no local scale shows.
    pub fn measure(
        discrete: &mut DiscreteProblem,
        preconditioner: &mut StepPreconditioner,
        residual: &[f64],
        change: &[f64],
        criterion: &Criterion,
        is_swept: bool,
    ) -> Result<Self> {
        let (velocities, volume, masses) =
            (discrete.fixed.space.velocity_length(), discrete.fixed.volume, &*discrete.fixed.node_masses);
        let ((momentum, continuity), dimension) =
            (residual.split_at(velocities), discrete.fixed.space.components);
        let weights = preconditioner.convective_weights().filter(|_| is_swept);
        let mut sums = {
            let ([x, y, z], third) = (components(momentum, dimension), (dimension - 2) as f64);
            let [u, v, w] = components(&change[..velocities], dimension);
            let (weighted, weights) = (f64::from(weights.is_some()), weights.unwrap_or(masses));
            let [error, squares, unweighted, moved, moved_squares] = sums_over(
                [x, y, z, u, v, w, masses, weights],
                #[inline(always)]
                |[x, y, z, u, v, w, mass, weight]| {
                    let (row, moved) = (x * x + y * y + third * z * z, u * u + v * v + third * w * w);
                    let counted = row * (weighted * weight + (1.0 - weighted));
                    [(counted * mass).sqrt(), counted, row, moved.sqrt() * mass, moved * mass]
                },
            );
            let of_continuity = sums_over(
                [continuity, &discrete.fixed.pressure_masses],
                #[inline(always)]
                |[row, mass]| [row.abs() * mass.sqrt(), row * row],
            );
            [[error, squares], of_continuity, [moved, moved_squares], [unweighted, 0.0]]
        };
        discrete.world().sum_each(sums.as_flattened_mut());
        let (norm, equations) = ((sums[3][0] + sums[1][1]).sqrt(), preconditioner.jacobian.equations);
        if !norm.is_finite() {
            return Ok(Self { norm: f64::INFINITY, excess: f64::INFINITY, ..Default::default() });
        }
        let inertia = equations.mass + equations.implicitness * equations.viscosity * preconditioner.friction;
        if sums[1][1] > 0.0 && !(is_swept && preconditioner.removes_smooth_defects()) {
            let smooth = preconditioner.smooth_energy(discrete, residual, sums[1][1].sqrt(), inertia)?;
            sums[1][0] += ((smooth - sums[1][1]).max(0.0) * volume).sqrt();
        }
        let scale = preconditioner.row_scale();
        let [momentum_size, continuity_size, change_size, _] =
            sums.map(|[sum, squares]| (sum / volume).max(RMS_SHARE * (squares / volume).sqrt()));
        let errors = [momentum_size, continuity_size].map(|size| size / (inertia.sqrt() * scale.gain));
        let allowed = |part: usize| {
            criterion.errors[part].max((criterion.shares[part] * change_size).min(criterion.largest[part]))
        };
        let mut excess = (errors[0] / allowed(0)).max(errors[1] / allowed(1));
        let net_flux = discrete.fixed.closed.net_flux(continuity, &scale.pressure);
        if net_flux > 0.0 {
            let [flux, area] = discrete.fixed.closed.throughflow(&discrete.fixed.space, change);
            let least = SLOWEST_PASSAGE * area * criterion.speed.max(change_size);
            excess = excess.max(net_flux / (NET_FLUX * flux.max(criterion.throughflow).max(least)));
        }
        Ok(Self {
            errors,
            norm,
            is_divergent: errors[1] > allowed(1),
            excess: if norm <= criterion.floor { 0.0 } else { excess },
        })
    }

    /// The factor by which a sweep has cut the error of momentum since the `last`. Continuity's may level off, and do no harm.
    pub fn rate_since(&self, last: &Self) -> f64 {
        (self.errors[0] / last.errors[0].max(last.errors[1])).min(1.0)
    }

    /// With the error that so many `sweeps` may hide, if they converge at this `rate`.
    pub fn after_sweeps(self, sweeps: usize, rate: f64) -> Self {
        self.times((SLOW_SWEEP / (1.0 - rate)).max(1.0) * if sweeps > 1 { REPEATED_SWEEP } else { 1.0 })
    }

    /// With the error that so many Krylov `iterations` may hide.
    pub fn after_krylov(self, iterations: usize) -> Self {
        self.times((iterations as f64 / SLOW_KRYLOV).powi(2))
    }

    fn times(self, hidden: f64) -> Self {
        Self { excess: self.excess * hidden.clamp(1.0, LARGEST_HIDDEN), ..self }
    }

    pub fn is_acceptable(&self) -> bool {
        self.excess <= 1.0
    }
}

/// Those of a vector field. In 2D the third repeats the second.
fn components(field: &[f64], dimension: usize) -> [&[f64]; 3] {
    let nodes = field.len() / dimension;
    [0, 1, dimension - 1].map(|axis| &field[axis * nodes..][..nodes])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_speed(speed: f64, nodes: f64) -> Criterion {
        Criterion { errors: [1e-5 * speed; 2], speed, ..Default::default() }.for_step(
            1000,
            nodes,
            2,
            |share| share,
        )
    }

    #[test]
    fn the_bounds_follow_the_unit_of_speed_and_the_square_of_a_short_step() {
        let (usual, faster, shorter) = (at_speed(1.0, 0.4), at_speed(1024.0, 0.4), at_speed(1.0, 0.2));
        assert_eq!(faster.errors, usual.errors.map(|error| 1024.0 * error));
        assert_eq!(
            (faster.largest, faster.shares),
            (usual.largest.map(|error| 1024.0 * error), usual.shares)
        );
        assert_eq!(shorter.errors, usual.errors.map(|error| error / 4.0));
    }

    #[test]
    fn the_same_residual_is_not_trusted_after_slow_convergence() {
        let left = StepResidual { excess: 0.5, ..Default::default() };
        assert!(left.after_sweeps(1, 0.1).is_acceptable() && left.after_krylov(10).is_acceptable());
        assert!([0.9, 1.0].iter().all(|&rate| !left.after_sweeps(1, rate).is_acceptable()));
        assert!(!left.after_krylov(100).is_acceptable());
    }
}
