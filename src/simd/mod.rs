//! Vector lanes, with the instruction set chosen at run time.
//!
//! A kernel is generic over [`Lanes`]. The concrete lane types are private to this module, and
//! [`InstructionSet::dispatch`] hands one out only on a processor that has its instructions.
#![allow(unsafe_code)]

/// Compiles `$work` for the lanes `L`, as a function of its own.
macro_rules! compiled {
    ($work:expr) => {
        L::compiled(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use compiled;

mod ceilings;
mod indexed;
mod lanes;
mod loops;
mod number;
mod pages;
mod prefetch;

pub use indexed::IndexTable;
pub use loops::{sum_over, sums_over, update};
pub use number::{Dual, Number};
pub use pages::{HugePages, advise_huge_pages};
pub use prefetch::{LINE, Prefetcher};

use bytemuck::Pod;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// One number in the guise of lanes, for the few places where a term is taken point by point.
pub type Scalar = lanes::Doubles<pulp::Scalar>;

/// The most lanes that a vector has. Every width divides it.
pub const WIDEST: usize = 16;

/// Storage aligned for the widest lanes.
pub type Aligned<T> = aligned_vec::AVec<T, aligned_vec::ConstAlign<64>>;

pub fn aligned_zeros<T: Real>(length: usize) -> Aligned<T> {
    Aligned::from_iter(64, std::iter::repeat_n(T::default(), length))
}

/// `f64`, or `f32` inside preconditioners.
pub trait Real:
    Pod
    + Default
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    #[doc(hidden)]
    type On<S: lanes::Token>: Lanes<Real = Self>;
    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
}

impl Real for f64 {
    type On<S: lanes::Token> = lanes::Doubles<S>;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn wide(self) -> f64 {
        self
    }
}

impl Real for f32 {
    type On<S: lanes::Token> = lanes::Singles<S>;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
    #[inline(always)]
    fn wide(self) -> f64 {
        f64::from(self)
    }
}

/// One real number for each patch of a batch.
pub trait Lanes: Number<Lane = Self> + Pod {
    type Real: Real;
    const WIDTH: usize;
    /// Whether they serve only processors without AVX2, for which specialised loops are not worth their build time.
    const IS_FALLBACK: bool;
    fn splat(value: Self::Real) -> Self;
    fn abs(self) -> Self;
    fn max(self, other: Self) -> Self;
    fn shuffle(self, words: &indexed::Shuffle) -> Self;
    /// Runs `work` as a function of its own, compiled for these lanes' instruction set.
    /// `work`, and all that it calls on lanes, must be `#[inline(always)]`.
    fn compiled<R>(work: impl FnOnce() -> R) -> R;

    #[inline(always)]
    fn reals(&self) -> &[Self::Real] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }
}

/// Work that can run on lanes of any width.
pub trait Kernel<T: Real> {
    type Output;
    fn run<L: Lanes<Real = T>>(self) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InstructionSet(Kind);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// 128-bit vectors that every processor of the target has: SSE2 or NEON.
    Portable,
}

impl InstructionSet {
    /// The sets that this processor has, widest first.
    pub fn available() -> Vec<Self> {
        let kinds = [
            #[cfg(target_arch = "x86_64")]
            (Kind::Avx512, pulp::x86::V4::is_available()),
            #[cfg(target_arch = "x86_64")]
            (Kind::Avx2, pulp::x86::V3::is_available()),
            (Kind::Portable, true),
        ];
        kinds.into_iter().filter(|(_, present)| *present).map(|(kind, _)| Self(kind)).collect()
    }

    /// The widest set, unless `LPSFLOW_SIMD` names another.
    pub fn chosen() -> crate::Result<Self> {
        let available = Self::available();
        let Some(wanted) = std::env::var("LPSFLOW_SIMD").ok().filter(|name| !name.is_empty()) else {
            return Ok(available[0]);
        };
        available.iter().copied().find(|set| set.name() == wanted).ok_or_else(|| {
            let names: Vec<_> = available.iter().map(|set| set.name()).collect();
            crate::Error::Input(format!(
                "LPSFLOW_SIMD is \"{wanted}\", but this processor offers only: {}",
                names.join(", ")
            ))
        })
    }

    /// [`Self::chosen`], for code that is told no set. A run has refused a bad choice before it gets there.
    fn for_loops() -> Self {
        static CHOSEN: std::sync::OnceLock<InstructionSet> = std::sync::OnceLock::new();
        *CHOSEN.get_or_init(|| Self::chosen().unwrap_or(Self(Kind::Portable)))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => "avx2",
            Kind::Portable => "portable",
        }
    }

    /// How many `T` fill a vector.
    pub fn width<T: Real>(self) -> usize {
        struct Width;
        impl<T: Real> Kernel<T> for Width {
            type Output = usize;
            fn run<L: Lanes<Real = T>>(self) -> usize {
                L::WIDTH
            }
        }
        self.dispatch::<T, _>(Width)
    }

    /// Runs plain loops, which the compiler may then vectorise for this set. `work` must be `#[inline(always)]`.
    pub fn widen<R>(self, work: impl FnOnce() -> R) -> R {
        struct Plain<F>(F);
        impl<R, F: FnOnce() -> R> Kernel<f32> for Plain<F> {
            type Output = R;
            fn run<L: Lanes<Real = f32>>(self) -> R {
                L::compiled(self.0)
            }
        }
        self.dispatch(Plain(work))
    }

    pub fn dispatch<T: Real, K: Kernel<T>>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => kernel.run::<T::On<pulp::x86::V4>>(),
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => kernel.run::<T::On<pulp::x86::V3>>(),

            Kind::Portable => kernel.run::<T::On<pulp::Scalar128b>>(),
        }
    }
}
