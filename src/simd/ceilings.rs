//! Loops that run as fast as a core can, to compare the operator with.

use super::{InstructionSet, Kernel, Lanes};
use std::hint::black_box;

/// Enough independent sums to hide the latency, and few enough to stay in registers.
const CHAINS: usize = 12;
const ROUNDS: usize = 1 << 20;

struct MultiplyAdds;

impl Kernel<f64> for MultiplyAdds {
    type Output = usize;

    fn run<L: Lanes<Real = f64>>(self) -> usize {
        compiled!({
            let (factor, addend, mut sums) = black_box((L::of(0.5), L::of(1.0), [L::of(1.0); CHAINS]));
            for _ in 0..ROUNDS {
                for chain in 0..CHAINS {
                    sums[chain] = sums[chain].mul_add(factor, addend);
                }
            }
            black_box(sums);
        });
        2 * CHAINS * ROUNDS * L::WIDTH
    }
}

impl InstructionSet {
    /// Does nothing but multiply and add doubles, and returns how many operations those were.
    pub fn multiply_adds(self) -> usize {
        self.dispatch(MultiplyAdds)
    }

    /// Adds one array to another, and returns how many bytes were read and written.
    pub fn stream(self, source: &[f64], target: &mut [f64]) -> usize {
        self.widen(
            #[inline(always)]
            || target.iter_mut().zip(source).for_each(|(target, source)| *target += source),
        );
        3 * size_of_val(black_box(target))
    }
}
