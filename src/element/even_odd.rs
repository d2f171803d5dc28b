//! Small matrices with mirror symmetry, applied to the even and odd parts of a vector apart.
//! That halves the multiplications.

use super::{MAX_DEGREE, Table};
use crate::simd::{Lanes, Real};

const HALF: usize = MAX_DEGREE / 2 + 1;

/// The upper half of a matrix M with M[last - o][last - i] = M[o][i], or -M[o][i] if it is `SKEW`.
#[derive(Clone, Copy)]
pub struct EvenOdd<T, const SKEW: bool> {
    even: [[T; HALF]; HALF],
    odd: [[T; HALF]; HALF],
}

impl<T: Real, const SKEW: bool> EvenOdd<T, SKEW> {
    pub fn new(table: &Table) -> Self {
        let mut halves = Self { even: Default::default(), odd: Default::default() };
        for row in 0..table.rows.div_ceil(2) {
            for column in 0..table.columns.div_ceil(2) {
                let (near, far) = (table.get(row, column), table.get(row, table.columns - 1 - column));
                halves.even[row][column] = T::of((near + far) / 2.0);
                halves.odd[row][column] = T::of((near - far) / 2.0);
            }
        }
        halves
    }

    #[inline(always)]
    pub fn apply<L: Lanes<Real = T>, const IN: usize, const OUT: usize>(&self, input: [L; IN]) -> [L; OUT] {
        let (mut sums, mut differences) = (input, input);
        for i in 0..IN / 2 {
            sums[i] = input[i] + input[IN - 1 - i];
            differences[i] = input[i] - input[IN - 1 - i];
        }
        let mut output = [L::zero(); OUT];
        for o in 0..OUT.div_ceil(2) {
            let (mut even, mut odd) = (L::zero(), L::zero());
            for i in 0..IN.div_ceil(2) {
                even = L::splat(self.even[o][i]).mul_add(sums[i], even);
            }
            for i in 0..IN / 2 {
                odd = L::splat(self.odd[o][i]).mul_add(differences[i], odd);
            }
            if 2 * o + 1 == OUT {
                output[o] = if SKEW { odd } else { even };
            } else {
                output[o] = even + odd;
                output[OUT - 1 - o] = if SKEW { odd - even } else { even - odd };
            }
        }
        output
    }
}

/// `N` entries of `values`, `stride` apart.
#[inline(always)]
pub fn load<L: Lanes, const N: usize>(values: &[L], start: usize, stride: usize) -> [L; N] {
    let mut line = [L::zero(); N];
    for i in 0..N {
        line[i] = values[start + i * stride];
    }
    line
}

#[inline(always)]
pub fn store<L: Lanes, const N: usize>(values: &mut [L], start: usize, stride: usize, line: [L; N]) {
    for i in 0..N {
        values[start + i * stride] = line[i];
    }
}

#[inline(always)]
pub fn add<L: Lanes, const N: usize>(values: &mut [L], start: usize, stride: usize, line: [L; N]) {
    for i in 0..N {
        values[start + i * stride] = values[start + i * stride] + line[i];
    }
}
