//! Loops over long vectors, compiled for each instruction set. Their results are the same with all.

use super::{InstructionSet, Real};

/// A tuple of slices.
pub trait Sources: Copy {
    type Entries;
    fn cut(self, length: usize) -> Self;
    fn at(self, index: usize) -> Self::Entries;
}

macro_rules! sources {
    ($($kind:ident $place:tt),*) => {
        impl<$($kind: Copy),*> Sources for ($(&[$kind],)*) {
            type Entries = ($($kind,)*);
            #[inline(always)]
            fn cut(self, length: usize) -> Self {
                ($(&self.$place[..length],)*)
            }
            #[inline(always)]
            fn at(self, index: usize) -> Self::Entries {
                ($(self.$place[index],)*)
            }
        }
    };
}

sources!(A 0);
sources!(A 0, B 1);
sources!(A 0, B 1, C 2);
sources!(A 0, B 1, C 2, D 3);

/// Replaces each entry of the `target` by a `function` of it and of the `sources`' entries. None of those is shorter.
pub fn update<T: Copy, S: Sources>(target: &mut [T], sources: S, function: impl Fn(T, S::Entries) -> T) {
    InstructionSet::for_loops().widen(
        #[inline(always)]
        move || {
            let sources = sources.cut(target.len());
            for index in 0..target.len() {
                target[index] = function(target[index], sources.at(index));
            }
        },
    );
}

/// The sum of a `term` of the entries of some `vectors`, as far as all reach.
#[inline(always)]
pub fn sum_over<T: Real, const N: usize>(vectors: [&[T]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    sums_over(
        vectors,
        #[inline(always)]
        |entries| [term(entries)],
    )[0]
}

/// The same for several `terms` at once. It keeps partial sums, so that it vectorises.
pub fn sums_over<T: Real, const N: usize, const M: usize>(
    vectors: [&[T]; N],
    terms: impl Fn([f64; N]) -> [f64; M],
) -> [f64; M] {
    InstructionSet::for_loops().widen(
        #[inline(always)]
        move || partial_sums(vectors, terms),
    )
}

#[inline(always)]
fn partial_sums<T: Real, const N: usize, const M: usize>(
    vectors: [&[T]; N],
    terms: impl Fn([f64; N]) -> [f64; M],
) -> [f64; M] {
    let length = vectors.iter().map(|vector| vector.len()).min().unwrap_or(0);
    let (chunks, mut sums) = (vectors.map(|vector| &vector.as_chunks::<8>().0[..length / 8]), [[0.0; 8]; M]);
    for chunk in 0..length / 8 {
        let mut entries = [[0.0; N]; 8];
        for vector in 0..N {
            for lane in 0..8 {
                entries[lane][vector] = chunks[vector][chunk][lane].wide();
            }
        }
        for lane in 0..8 {
            let values = terms(entries[lane]);
            for sum in 0..M {
                sums[sum][lane] += values[sum];
            }
        }
    }
    let mut totals = sums.map(|parts| parts.into_iter().sum::<f64>());
    for entry in length / 8 * 8..length {
        let values = terms(vectors.map(|vector| vector[entry].wide()));
        totals.iter_mut().zip(values).for_each(|(total, value)| *total += value);
    }
    totals
}
