//! A flow's values and derivatives at a point, and the algebra of small vectors.

use crate::simd::Number;

/// A flow and its first derivatives at a point. As a *flux*, the factors of the test functions'.
#[derive(Clone, Copy)]
pub struct Jet<N, const D: usize> {
    pub velocity: [N; D],
    /// `[component][direction]`
    pub velocity_gradient: [[N; D]; D],
    pub pressure: N,
    pub pressure_gradient: [N; D],
    /// Of the velocity, within the cell.
    pub laplacian: [N; D],
}

impl<N: Number, const D: usize> Jet<N, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = N::zero();
        Self {
            velocity: [zero; D],
            velocity_gradient: [[zero; D]; D],
            pressure: zero,
            pressure_gradient: [zero; D],
            laplacian: [zero; D],
        }
    }

    /// Combines two jets entry by entry.
    #[inline(always)]
    pub fn zip<M: Number>(&self, other: &Self, combine: impl Fn(N, N) -> M) -> Jet<M, D> {
        let mut result = Jet::zero();
        result.pressure = combine(self.pressure, other.pressure);
        for i in 0..D {
            result.laplacian[i] = combine(self.laplacian[i], other.laplacian[i]);
            result.velocity[i] = combine(self.velocity[i], other.velocity[i]);
            result.pressure_gradient[i] = combine(self.pressure_gradient[i], other.pressure_gradient[i]);
            for j in 0..D {
                result.velocity_gradient[i][j] =
                    combine(self.velocity_gradient[i][j], other.velocity_gradient[i][j]);
            }
        }
        result
    }

    #[inline(always)]
    pub fn divergence(&self) -> N {
        let mut sum = N::zero();
        for i in 0..D {
            sum = sum + self.velocity_gradient[i][i];
        }
        sum
    }

    /// S, the symmetric part of the velocity's gradient.
    #[inline(always)]
    pub fn strain(&self) -> [[N; D]; D] {
        symmetric_part(&self.velocity_gradient)
    }

    /// In 2D its one component stands first.
    #[inline(always)]
    pub fn vorticity(&self) -> [N; D] {
        let mut vorticity = [N::zero(); D];
        for i in 0..2 * D - 3 {
            let (j, k) = if D == 2 { (0, 1) } else { ((i + 1) % D, (i + 2) % D) };
            vorticity[i] = self.velocity_gradient[k][j] - self.velocity_gradient[j][k];
        }
        vorticity
    }

    /// (b . grad) v
    #[inline(always)]
    pub fn derivative_along(&self, direction: &[N; D]) -> [N; D] {
        let mut derivative = [N::zero(); D];
        for i in 0..D {
            derivative[i] = dot(direction, &self.velocity_gradient[i]);
        }
        derivative
    }

    /// As a flux, applied to a `test` function.
    #[inline(always)]
    pub fn tested(&self, test: &Self) -> N {
        let of_pressure =
            self.pressure.mul_add(test.pressure, dot(&self.pressure_gradient, &test.pressure_gradient));
        dot(&self.velocity, &test.velocity)
            + contract(&self.velocity_gradient, &test.velocity_gradient)
            + of_pressure
    }

    /// Adds the flux of `factor * div w`.
    #[inline(always)]
    pub fn test_divergence(&mut self, factor: N) {
        for i in 0..D {
            self.velocity_gradient[i][i] = self.velocity_gradient[i][i] + factor;
        }
    }
}

#[inline(always)]
pub fn dot<N: Number, const D: usize>(left: &[N; D], right: &[N; D]) -> N {
    let mut sum = N::zero();
    for i in 0..D {
        sum = left[i].mul_add(right[i], sum);
    }
    sum
}

#[inline(always)]
pub fn symmetric_part<N: Number, const D: usize>(matrix: &[[N; D]; D]) -> [[N; D]; D] {
    let mut part = *matrix;
    for i in 0..D {
        for j in 0..i {
            part[i][j] = (matrix[i][j] + matrix[j][i]).times(N::Lane::of(0.5));
            part[j][i] = part[i][j];
        }
    }
    part
}

/// A : B
#[inline(always)]
pub fn contract<N: Number, const D: usize>(left: &[[N; D]; D], right: &[[N; D]; D]) -> N {
    let mut sum = N::zero();
    for i in 0..D {
        sum = sum + dot(&left[i], &right[i]);
    }
    sum
}
