//! Arithmetic operators over `pulp`'s vector types.

use super::{Lanes, Number, Real, indexed::Shuffle};
use bytemuck::{Pod, Zeroable};
use pulp::Simd;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `pulp`'s proof that the processor has an instruction set.
pub trait Token: Simd {
    /// Whether multiply-add is one instruction. If not, `pulp` would emulate it slowly.
    const FUSED: bool = true;
    fn get() -> Self;

    /// See [`Lanes::compiled`]. `pulp`'s `vectorize` does the same, but has each body optimised several times over.
    #[inline(never)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn shuffle(vector: Self::f32s, words: &Shuffle) -> Self::f32s {
        let (source, mut result): (&[f32], _) =
            (bytemuck::cast_slice(std::slice::from_ref(&vector)), [vector]);
        for (target, &word) in bytemuck::cast_slice_mut::<_, f32>(&mut result).iter_mut().zip(words) {
            *target = if word < 0 { 0.0 } else { source[word as usize % source.len()] };
        }
        result[0]
    }
}

impl Token for pulp::Scalar {
    const FUSED: bool = false;

    #[inline(always)]
    fn get() -> Self {
        Self
    }
}

impl Token for pulp::Scalar128b {
    const FUSED: bool = !cfg!(target_arch = "x86_64");
    #[inline(always)]
    fn get() -> Self {
        Self
    }
}

#[cfg(target_arch = "x86_64")]
impl Token for pulp::x86::V3 {
    #[inline(always)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
        #[inline(never)]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: as in `get`. The token stands for all these features.
        unsafe { run(work) }
    }

    #[inline(always)]
    fn shuffle(vector: Self::f32s, words: &Shuffle) -> Self::f32s {
        // SAFETY: as in `get`.
        bytemuck::cast(unsafe {
            let words = _mm256_cvtepi8_epi32(bytemuck::cast(*words));
            _mm256_andnot_si256(
                _mm256_srai_epi32::<31>(words),
                _mm256_permutevar8x32_epi32(bytemuck::cast(vector), words),
            )
        })
    }

    #[inline(always)]
    fn get() -> Self {
        // SAFETY: only `InstructionSet::dispatch` names this token, after the set was detected.
        unsafe { Self::new_unchecked() }
    }
}

#[cfg(target_arch = "x86_64")]
impl Token for pulp::x86::V4 {
    #[inline(always)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        #[target_feature(
            enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512cd,avx512dq,avx512vl"
        )]
        #[inline(never)]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: as in `get`. The token stands for all these features.
        unsafe { run(work) }
    }

    #[inline(always)]
    fn shuffle(vector: Self::f32s, words: &Shuffle) -> Self::f32s {
        // SAFETY: as in `get`.
        bytemuck::cast(unsafe {
            let words = _mm512_cvtepi8_epi32(bytemuck::cast(*words));
            _mm512_maskz_permutexvar_epi32(
                _mm512_cmpge_epi32_mask(words, _mm512_setzero_si512()),
                words,
                bytemuck::cast(vector),
            )
        })
    }

    #[inline(always)]
    fn get() -> Self {
        // SAFETY: only `InstructionSet::dispatch` names this token, after the set was detected.
        unsafe { Self::new_unchecked() }
    }
}

macro_rules! lanes {
    ($name:ident, $real:ty, $vector:ident, $splat:ident, $neg:ident, $and:ident, $max:ident, $sqrt:ident,
     $mul_add:ident, $($operator:ident $method:ident $function:ident),*) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name<S: Token>(S::$vector);

        // SAFETY: a transparent wrapper of a `Pod` type.
        unsafe impl<S: Token> Zeroable for $name<S> {}
        // SAFETY: a transparent wrapper of a `Pod` type.
        unsafe impl<S: Token> Pod for $name<S> {}

        $(impl<S: Token> $operator for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(S::get().$function(self.0, other.0))
            }
        })*

        impl<S: Token> Neg for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(S::get().$neg(self.0))
            }
        }

        impl<S: Token> Number for $name<S> {
            type Lane = Self;
            #[inline(always)]
            fn constant(value: Self) -> Self {
                value
            }
            #[inline(always)]
            fn of(value: f64) -> Self {
                Self::splat(Real::of(value))
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                if S::FUSED { Self(S::get().$mul_add(self.0, factor.0, addend.0)) } else { self * factor + addend }
            }
            #[inline(always)]
            fn times(self, factor: Self) -> Self {
                self * factor
            }
            #[inline(always)]
            fn times_add(self, factor: Self, addend: Self) -> Self {
                self.mul_add(factor, addend)
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(S::get().$sqrt(self.0))
            }
        }

        impl<S: Token> Lanes for $name<S> {
            type Real = $real;
            const WIDTH: usize = size_of::<S::$vector>() / size_of::<$real>();
            const IS_FALLBACK: bool = !S::FUSED;
            #[inline(always)]
            fn splat(value: $real) -> Self {
                Self(S::get().$splat(value))
            }
            #[inline(always)]
            fn abs(self) -> Self {
                // `pulp`'s own is not inlined under AVX-512.
                let magnitude = Self::splat(<$real>::from_bits(!0 >> 1));
                Self(S::get().$and(self.0, magnitude.0))
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(S::get().$max(self.0, other.0))
            }
            #[inline(always)]
            fn shuffle(self, words: &Shuffle) -> Self {
                Self(bytemuck::cast(S::shuffle(bytemuck::cast(self.0), words)))
            }
            #[inline(always)]
            fn compiled<R>(work: impl FnOnce() -> R) -> R {
                S::compiled(work)
            }
        }
    };
}

lanes!(Doubles, f64, f64s, splat_f64s, neg_f64s, and_f64s, max_f64s, sqrt_f64s, mul_add_e_f64s,
    Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
lanes!(Singles, f32, f32s, splat_f32s, neg_f32s, and_f32s, max_f32s, sqrt_f32s, mul_add_e_f32s,
    Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);
