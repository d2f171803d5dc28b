//! The flow that the equations are linearised about, and their Jacobian there.

use crate::{
    operator::Known,
    parallel::Ghosted,
    physics::Equations,
    solver::problem::{Data, Discretization},
    space::Fields,
};
use std::cell::OnceCell;

pub struct Linearization {
    /// The convecting velocity.
    pub base: Ghosted<f64>,
    /// The pressure that goes with it, if Newton's form needs that.
    pub base_pressure: Option<Ghosted<f64>>,
    /// The velocity's time derivative.
    pub rate: Ghosted<f64>,
    /// For each owned patch: the CFL number of a unit step, in the flow that the step starts from.
    pub cfl_rates: Vec<f64>,
    /// For a second product.
    pub spare: Option<Fields<f64>>,
    /// A fluid at rest.
    still: OnceCell<Ghosted<f64>>,
}

impl Linearization {
    pub fn new(fixed: &Discretization) -> Self {
        let (space, has_residual) = (&fixed.space, fixed.problem.stabilization.has_residual());
        Self {
            base: Ghosted::new(&space.velocity.halo, space.components),
            base_pressure: has_residual.then(|| Ghosted::new(&space.pressure.halo, 1)),
            rate: Ghosted::new(&space.velocity.halo, space.components),
            cfl_rates: vec![0.0; space.velocity.level.owned],
            spare: None,
            still: OnceCell::new(),
        }
    }

    /// What the form of a `jacobian` takes besides its argument.
    pub fn known<'a>(&'a self, fixed: &Discretization, data: &'a Data, jacobian: Jacobian) -> Known<'a, f64> {
        let still = || Ghosted::new(&fixed.space.velocity.halo, fixed.space.components);
        let usual = Known { base: Some(&self.base), ..data.known() };
        match &self.base_pressure {
            _ if jacobian.is_at_rest => {
                Known { base: Some(self.still.get_or_init(still)), ..Default::default() }
            }
            Some(pressure) if jacobian.newton => Known {
                source: Some(&self.rate),
                potential: Some(pressure),
                data: Some(&data.loads.data),
                ..usual
            },
            _ => usual,
        }
    }
}

/// The equations, linearised about the convecting velocity.
#[derive(Clone, Copy, Default)]
pub struct Jacobian {
    pub equations: Equations,
    /// Whether that velocity is the unknown one, and so varies too.
    pub newton: bool,
    /// Whether that velocity is taken as zero, and the viscosity as uniform.
    pub is_at_rest: bool,
    /// For adjoint equations: whether their matrix is the forward one's transpose, and not their own terms'.
    pub is_transposed: bool,
}

/// Evaluates `$body` with `$form` bound to the form of a [`Jacobian`].
macro_rules! with_form {
    ($problem:expr, $jacobian:expr, $form:ident => $body:expr) => {
        $crate::physics::with_terms!($problem.terms(), TERMS => if $jacobian.newton {
            let $form = crate::physics::Tangent::<TERMS>($jacobian.equations);
            $body
        } else {
            let $form = crate::physics::Linear::<TERMS>($jacobian.equations);
            $body
        })
    };
}

pub(crate) use with_form;
