//! A close inverse of the mass matrix on triangles and tetrahedra, where the row sums may be zero or negative.

use crate::{
    operator::{Operator, PatchInverse, PatchMatrices},
    parallel::Ghosted,
    physics::{Equations, Helmholtz},
    space::Constraints,
};

/// In 2D and in 3D, the roots of the polynomial by which the iteration multiplies the error. The eigenvalues lie from 1 to
/// about 1.8 and 2.7. That of a uniform field is 1, and the others are cut to a fifth or less.
const ROOTS: [[f32; 2]; 2] = [[1.0, 1.65], [1.0, 2.35]];

pub struct SimplexMass {
    /// Of the patches, and their inverses.
    matrices: [PatchMatrices<f32>; 2],
    vectors: [Ghosted<f32>; 2],
    scalars: [Ghosted<f32>; 4],
}

impl SimplexMass {
    /// Collective.
    pub fn new(operator: &Operator<f32>) -> Self {
        let form = Helmholtz { diffusion: 0.0, equations: Equations { mass: 1.0, ..Default::default() } };
        let (space, matrices) = (operator.space.first(), operator.patch_matrices(form));
        let inverse_diagonal: Vec<f32> =
            operator.diagonal_of(&matrices).into_iter().map(f32::recip).collect();
        let inverses = operator.invert(&matrices, &inverse_diagonal, PatchInverse::NeumannNeumann);
        Self {
            matrices: [matrices, inverses],
            vectors: std::array::from_fn(|_| Ghosted::new(&space.halo, space.dimension())),
            scalars: std::array::from_fn(|_| Ghosted::new(&space.halo, 1)),
        }
    }

    /// Collective. Sets the `velocity` that has these `moments`, times a `factor`. It uses them up.
    pub fn solve(
        &mut self,
        operator: &Operator<f32>,
        constraints: &Constraints,
        factor: f32,
        moments: &mut Ghosted<f32>,
        velocity: &mut Ghosted<f32>,
    ) {
        let [change, product] = &mut self.vectors;
        iterate(
            operator,
            &self.matrices,
            &|field| constraints.project(field),
            factor,
            [moments, velocity, change, product],
        );
    }

    /// Collective. Replaces a scalar's moments by its `values`.
    pub fn divide(&mut self, operator: &Operator<f32>, values: &mut [f32]) {
        self.scalars[0].read(values);
        iterate(operator, &self.matrices, &|_| (), 1.0, self.scalars.each_mut());
        self.scalars[1].write(values);
    }
}

/// Richardson's iteration, in the space that `project` leads to.
fn iterate(
    operator: &Operator<f32>,
    [matrices, inverses]: &[PatchMatrices<f32>; 2],
    project: &dyn Fn(&mut Ghosted<f32>),
    factor: f32,
    [residual, solution, change, product]: [&mut Ghosted<f32>; 4],
) {
    let roots = ROOTS[operator.space.first().dimension() - 2];
    solution.clear();
    for (step, root) in roots.iter().enumerate() {
        project(residual);
        operator.multiply(inverses, residual, change);
        project(change);
        solution.add(factor / root, change);
        if step + 1 < roots.len() {
            operator.multiply(matrices, change, product);
            residual.add(-1.0 / root, product);
        }
    }
}
