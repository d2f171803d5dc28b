//! Small matrices with mirror symmetry, applied to the even and odd parts of a vector apart.
//! That halves the multiplications.

use super::{MAX_DEGREE, Table};
use crate::simd::{Lanes, Real};

const HALF: usize = MAX_DEGREE / 2 + 1;

// The kinds of matrix M.
/// M[last - o][last - i] = M[o]\[i\]
pub const MIRRORED: u8 = 0;
/// M[last - o][last - i] = -M[o]\[i\]
pub const SKEW: u8 = 1;
/// Mirrored, and if it has a middle row, that is the identity's.
pub const KEEPS_MIDDLE: u8 = 2;
/// The transpose of that.
pub const KEEPS_MIDDLE_TRANSPOSED: u8 = 3;

/// The upper half of a square matrix.
#[derive(Clone, Copy)]
pub struct EvenOdd<T, const KIND: u8> {
    even: [[T; HALF]; HALF],
    odd: [[T; HALF]; HALF],
}

impl<T: Real, const KIND: u8> EvenOdd<T, KIND> {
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
    pub fn apply<L: Lanes<Real = T>, const N: usize>(&self, input: [L; N]) -> [L; N] {
        self.product::<L, N, false>(input, input[0])
    }

    /// The product, times a `factor`. That scales the entries, which the compiler does once for many lines.
    #[inline(always)]
    pub fn apply_times<L: Lanes<Real = T>, const N: usize>(&self, factor: L, input: [L; N]) -> [L; N] {
        const { assert!(KIND == SKEW || KIND == MIRRORED, "all its entries are stored") };
        self.product::<L, N, true>(input, factor)
    }

    #[inline(always)]
    fn product<L: Lanes<Real = T>, const N: usize, const SCALED: bool>(
        &self,
        input: [L; N],
        factor: L,
    ) -> [L; N] {
        let (mut sums, mut differences) = (input, input);
        for i in 0..N / 2 {
            sums[i] = input[i] + input[N - 1 - i];
            differences[i] = input[i] - input[N - 1 - i];
        }
        let mut output = input;
        for o in 0..if KIND == KEEPS_MIDDLE { N / 2 } else { N.div_ceil(2) } {
            let is_middle = 2 * o + 1 == N;
            let (mut even, mut odd) =
                (if KIND == KEEPS_MIDDLE_TRANSPOSED && is_middle { input[o] } else { L::zero() }, L::zero());
            for i in 0..if KIND == KEEPS_MIDDLE_TRANSPOSED { N / 2 } else { N.div_ceil(2) } {
                let entry = L::splat(self.even[o][i]);
                even = if SCALED { entry * factor } else { entry }.mul_add(sums[i], even);
            }
            for i in 0..N / 2 {
                let entry = L::splat(self.odd[o][i]);
                odd = if SCALED { entry * factor } else { entry }.mul_add(differences[i], odd);
            }
            if is_middle {
                output[o] = if KIND == SKEW { odd } else { even };
            } else {
                if N / 2 == 1 {
                    // With a single odd term, two multiply-adds save an operation.
                    let entry =
                        if SCALED { L::splat(self.odd[o][0]) * factor } else { L::splat(self.odd[o][0]) };
                    output[o] = entry.mul_add(differences[0], even);
                    output[N - 1 - o] = if KIND == SKEW {
                        entry.mul_add(differences[0], -even)
                    } else {
                        (-entry).mul_add(differences[0], even)
                    };
                    continue;
                }
                output[o] = even + odd;
                output[N - 1 - o] = if KIND == SKEW { odd - even } else { even - odd };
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
