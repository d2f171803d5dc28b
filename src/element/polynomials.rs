//! Legendre and Lagrange polynomials and Gauss rules, on [0, 1].

use std::f64::consts::PI;

#[derive(Clone, Debug)]
pub struct Rule {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

/// P_n(s) and P_(n-1)(s) for s in [-1, 1], by Bonnet's recursion.
fn legendre_pair(n: usize, s: f64) -> (f64, f64) {
    (0..n).fold((1.0, 0.0), |(current, previous), k| {
        let k = k as f64;
        (((2.0 * k + 1.0) * s * current - k * previous) / (k + 1.0), current)
    })
}

fn legendre_slope(n: usize, s: f64) -> f64 {
    let (current, previous) = legendre_pair(n, s);
    n as f64 * (previous - s * current) / (1.0 - s * s)
}

/// The Legendre polynomial of a degree, scaled to norm 1 on [0, 1].
pub fn orthonormal(degree: usize, x: f64) -> f64 {
    (2.0 * degree as f64 + 1.0).sqrt() * legendre_pair(degree, 2.0 * x - 1.0).0
}

/// Newton's method from `guess`, where `step(s)` is f(s) / f'(s).
fn root(guess: f64, step: impl Fn(f64) -> f64) -> f64 {
    (0..20).fold(guess, |s, _| s - step(s))
}

/// Exact up to degree `2 count - 1`.
pub fn gauss(count: usize) -> Rule {
    let (points, weights) = (0..count)
        .map(|index| {
            let guess = -(PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
            let s = root(guess, |s| legendre_pair(count, s).0 / legendre_slope(count, s));
            ((1.0 + s) / 2.0, 1.0 / ((1.0 - s * s) * legendre_slope(count, s).powi(2)))
        })
        .unzip();
    Rule { points, weights }
}

/// The Gauss-Lobatto points: both ends, and the extrema of a Legendre polynomial.
pub fn lobatto(count: usize) -> Vec<f64> {
    let n = count - 1;
    let inner = (1..n).map(|index| {
        // ((1 - s^2) P')' = -n (n + 1) P
        let step =
            |s: f64| -(1.0 - s * s) * legendre_slope(n, s) / ((n * (n + 1)) as f64 * legendre_pair(n, s).0);
        (1.0 + root(-(PI * index as f64 / n as f64).cos(), step)) / 2.0
    });
    [0.0].into_iter().chain(inner).chain([1.0]).collect()
}

/// The value and slope at `x` of the polynomial that is 1 at `nodes[index]` and 0 at the others.
pub fn lagrange(nodes: &[f64], index: usize, x: f64) -> (f64, f64) {
    let others = nodes.iter().enumerate().filter(|&(other, _)| other != index);
    others.fold((1.0, 0.0), |(value, slope), (_, node)| {
        let gap = nodes[index] - node;
        (value * (x - node) / gap, (slope * (x - node) + value) / gap)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_rules_make_legendre_polynomials_orthonormal() {
        for count in 1..10 {
            let Rule { points, weights } = gauss(count);
            for (a, b) in (0..count).flat_map(|a| (0..=count).map(move |b| (a, b))) {
                let product: f64 = points
                    .iter()
                    .zip(&weights)
                    .map(|(&x, w)| w * orthonormal(a, x) * orthonormal(b, x))
                    .sum();
                assert!((product - f64::from(a == b)).abs() < 1e-13, "{count} points, degrees {a} and {b}");
            }
        }
    }

    #[test]
    fn lagrange_polynomials_on_lobatto_points_reproduce_powers() {
        assert!((lobatto(4)[1] - (1.0 - 0.2_f64.sqrt()) / 2.0).abs() < 1e-15);
        for degree in 1..7 {
            let nodes = lobatto(degree + 1);
            let power = |x: f64| x.powi(degree as i32);
            let terms = (0..=degree).map(|index| (lagrange(&nodes, index, 0.3), power(nodes[index])));
            let (value, slope) =
                terms.fold((0.0, 0.0), |sum, (basis, at)| (sum.0 + basis.0 * at, sum.1 + basis.1 * at));
            assert!(
                (value - power(0.3)).abs() < 1e-14
                    && (slope - degree as f64 * power(0.3) / 0.3).abs() < 1e-13
            );
        }
    }
}
