//! A type of PETSc vector that holds a field in single precision. A Krylov solver then works on the operator's own
//! storage, with no conversion and half the traffic.
//!
//! It has only the operations that Krylov methods use. Its inner product has a weight for each node, which scales the rows.

use super::{Index, sys, world};
use crate::{
    Result,
    parallel::{Ghosted, Halo, World},
    simd::InstructionSet,
};
use std::{
    cell::{Cell, Ref, RefCell},
    ptr::null_mut,
    rc::Rc,
    slice,
};

/// So many entries of each vector stay in the first cache, and are added up in single precision.
const CHUNK: usize = 1024;
/// `PETSC_ERR_SUP`
const UNSUPPORTED: i32 = 56;

/// What a vector shares with its duplicates.
pub struct InnerProduct {
    pub world: World,
    pub instructions: InstructionSet,
    /// For each owned node.
    pub weights: RefCell<Vec<f32>>,
}

struct Data {
    field: RefCell<Ghosted<f32>>,
    /// The nodes and components of a duplicate that is still unused. GMRES asks for many more than a short solve needs.
    unused: Cell<Option<Shape>>,
    product: Rc<InnerProduct>,
}

type Shape = (Rc<Halo>, usize);

handle!(Handle, Vec, VecDestroy);

pub struct FieldVector(Handle);

impl FieldVector {
    /// Collective. It has the `shape` of this field, and holds no values until it [borrows](Self::swap) some.
    pub(super) fn new(shape: &Ghosted<f32>, product: &Rc<InnerProduct>) -> Result<Self> {
        let mut handle = Handle::null();
        // SAFETY: PETSc fills in the handle; -1 lets it add up the global length.
        unsafe {
            call!(VecCreate(world(), &mut handle.0));
            call!(VecSetSizes(handle.0, (shape.components() * shape.owned_count()) as Index, -1));
            call!(PetscLayoutSetUp((*handle.0).map));
            super::checked(adopt(handle.0, None, product) as i64)?;
        }
        Ok(Self(handle))
    }

    pub(super) fn raw(&self) -> sys::Vec {
        self.0.0
    }

    pub(super) fn swap(&mut self, field: &mut Ghosted<f32>) {
        // SAFETY: the handle is live and of this type.
        unsafe { with_field(self.raw(), |own| std::mem::swap(own, field)) }
    }
}

/// # Safety
/// `vector` is live and of this type, as are all vectors below.
unsafe fn data<'a>(vector: sys::Vec) -> &'a Data {
    // SAFETY: `adopt` stored the pointer, and only `destroy` frees it.
    let data = unsafe { &*(*vector).data.cast::<Data>() };
    if let Some((halo, components)) = data.unused.take() {
        data.field.replace(Ghosted::new(&halo, components));
    }
    data
}

/// # Safety
/// As for [`data`].
pub(super) unsafe fn with_field<R>(vector: sys::Vec, work: impl FnOnce(&mut Ghosted<f32>) -> R) -> R {
    // SAFETY: as the caller promises. A new state makes PETSc forget the norm that it has kept.
    unsafe {
        (*vector).hdr.state += 1;
        work(&mut data(vector).field.borrow_mut())
    }
}

/// Each component, with the start and the length of each of its chunks.
#[inline(always)]
fn chunks(field: &Ghosted<f32>) -> impl Iterator<Item = (usize, usize, usize)> + use<> {
    let nodes = field.owned_count();
    (0..field.components()).flat_map(move |component| {
        (0..nodes).step_by(CHUNK).map(move |start| (component, start, CHUNK.min(nodes - start)))
    })
}

/// # Safety
/// As for [`data`].
unsafe fn fields<'a>(vectors: &[sys::Vec]) -> Vec<Ref<'a, Ghosted<f32>>> {
    // SAFETY: as the caller promises.
    vectors.iter().map(|&vector| unsafe { data(vector) }.field.borrow()).collect()
}

/// `target` = `kept` `target` + the sum of `factors` times `others`. With nothing kept, not even a NaN is.
///
/// # Safety
/// As for [`data`].
unsafe fn combine(target: sys::Vec, kept: f64, factors: &[f64], others: &[sys::Vec]) -> sys::PetscErrorCode {
    // SAFETY: as the caller promises.
    let (Data { field, product, .. }, others) = unsafe { (data(target), fields(others)) };
    let (target, kept) = (&mut *field.borrow_mut(), kept as f32);
    product.instructions.widen(
        #[inline(always)]
        || {
            for (component, start, length) in chunks(target) {
                let sums = &mut target.owned_mut(component)[start..][..length];
                if kept == 0.0 {
                    sums.fill(0.0);
                } else if kept != 1.0 {
                    sums.iter_mut().for_each(|sum| *sum *= kept);
                }
                for (other, &factor) in others.iter().zip(factors) {
                    let (values, factor) = (&other.owned(component)[start..][..length], factor as f32);
                    for index in 0..length {
                        sums[index] += factor * values[index];
                    }
                }
            }
        },
    );
    0
}

/// The inner products of a `vector` with some `others`, on all ranks if they are `GLOBAL`.
unsafe extern "C" fn dots<const GLOBAL: bool>(
    vector: sys::Vec,
    count: Index,
    others: *const sys::Vec,
    results: *mut f64,
) -> sys::PetscErrorCode {
    const PARTS: usize = 32;
    // SAFETY: PETSc passes so many vectors of one type, and room for as many results.
    let (Data { field, product, .. }, others, results) = unsafe {
        let others = fields(slice::from_raw_parts(others, count as usize));
        (data(vector), others, slice::from_raw_parts_mut(results, count as usize))
    };
    let (field, weights) = (field.borrow(), product.weights.borrow());
    results.fill(0.0);
    product.instructions.widen(
        #[inline(always)]
        || {
            for (component, start, length) in chunks(&field) {
                let (own, own_rest) = field.owned(component)[start..][..length].as_chunks::<PARTS>();
                let (weights, other_weights) = weights[start..][..length].as_chunks::<PARTS>();
                for (other, result) in others.iter().zip(&mut *results) {
                    let (values, rest) = other.owned(component)[start..][..length].as_chunks::<PARTS>();
                    let mut sums = [0.0; PARTS];
                    for chunk in 0..length / PARTS {
                        for part in 0..PARTS {
                            sums[part] += own[chunk][part] * weights[chunk][part] * values[chunk][part];
                        }
                    }
                    for part in 0..rest.len() {
                        sums[part] += own_rest[part] * other_weights[part] * rest[part];
                    }
                    *result += sums.into_iter().map(f64::from).sum::<f64>();
                }
            }
        },
    );
    if GLOBAL {
        product.world.sum_each(results);
    }
    0
}

/// Defines operations in PETSc's table of a vector type.
macro_rules! operations {
    ($(fn $name:ident$(<$flag:ident>)?($($argument:ident: $kind:ty),*) $body:block)*) => {$(
        #[allow(unused_unsafe)]
        unsafe extern "C" fn $name$(<const $flag: bool>)?($($argument: $kind),*) -> sys::PetscErrorCode {
            // SAFETY: PETSc passes live vectors of one type, arrays of the stated length, and room for each result.
            unsafe { $body }
        }
    )*};
}

operations! {
    fn dot<GLOBAL>(x: sys::Vec, y: sys::Vec, result: *mut f64) { dots::<GLOBAL>(x, 1, &y, result) }
    fn norm<GLOBAL>(x: sys::Vec, kind: sys::NormType, result: *mut f64) {
        if kind != sys::NORM_2 {
            return UNSUPPORTED as _;
        }
        dot::<GLOBAL>(x, x, result);
        *result = (*result).sqrt();
        0
    }
    fn dot_and_square(x: sys::Vec, y: sys::Vec, product: *mut f64, square: *mut f64) {
        dot::<true>(x, y, product);
        dot::<true>(y, y, square)
    }
    fn scale(x: sys::Vec, a: f64) { combine(x, a, &[], &[]) }
    fn copy(x: sys::Vec, y: sys::Vec) { combine(y, 0.0, &[1.0], &[x]) }
    fn set(x: sys::Vec, a: f64) {
        data(x).field.borrow_mut().all_mut().fill(a as f32);
        0
    }
    fn swap(x: sys::Vec, y: sys::Vec) {
        data(x).field.swap(&data(y).field);
        0
    }
    fn axpy(y: sys::Vec, a: f64, x: sys::Vec) { combine(y, 1.0, &[a], &[x]) }
    fn aypx(y: sys::Vec, a: f64, x: sys::Vec) { combine(y, a, &[1.0], &[x]) }
    fn axpby(y: sys::Vec, a: f64, b: f64, x: sys::Vec) { combine(y, b, &[a], &[x]) }
    fn waxpy(w: sys::Vec, a: f64, x: sys::Vec, y: sys::Vec) {
        // Some methods let the result be one of the terms.
        match () {
            () if w == x => aypx(w, a, y),
            () if w == y => axpy(w, a, x),
            () => combine(w, 0.0, &[a, 1.0], &[x, y]),
        }
    }
    fn axpbypcz(z: sys::Vec, a: f64, b: f64, c: f64, x: sys::Vec, y: sys::Vec) { combine(z, c, &[a, b], &[x, y]) }
    fn maxpy(y: sys::Vec, count: Index, factors: *const f64, x: *mut sys::Vec) {
        combine(y, 1.0, slice::from_raw_parts(factors, count as usize), slice::from_raw_parts(x, count as usize))
    }
    fn size<GLOBAL>(x: sys::Vec, result: *mut Index) {
        *result = if GLOBAL { (*(*x).map).N } else { (*(*x).map).n };
        0
    }
    fn duplicate(x: sys::Vec, result: *mut sys::Vec) {
        let mut code = sys::VecCreate(world(), result);
        if code == 0 {
            code = sys::PetscLayoutReference((*x).map, &raw mut (**result).map);
        }
        let field = data(x).field.borrow();
        if code == 0 { adopt(*result, Some((Rc::clone(field.halo()), field.components())), &data(x).product) } else { code }
    }
    fn duplicate_many(x: sys::Vec, count: Index, result: *mut *mut sys::Vec) {
        *result = Box::into_raw(vec![null_mut::<sys::_p_Vec>(); count as usize].into_boxed_slice()).cast();
        (0..count as usize).map(|index| duplicate(x, (*result).add(index))).find(|&code| code != 0).unwrap_or(0)
    }
    fn destroy_many(count: Index, vectors: *mut sys::Vec) {
        let mut vectors = Box::from_raw(std::ptr::slice_from_raw_parts_mut(vectors, count as usize));
        vectors.iter_mut().map(|vector| sys::VecDestroy(vector)).find(|&code| code != 0).unwrap_or(0)
    }
    fn destroy(x: sys::Vec) {
        drop(Box::from_raw((*x).data.cast::<Data>()));
        0
    }
}

/// Gives a `vector` this type.
///
/// # Safety
/// It is live, has its layout, and has no type yet.
unsafe fn adopt(vector: sys::Vec, shape: Option<Shape>, product: &Rc<InnerProduct>) -> sys::PetscErrorCode {
    // SAFETY: as the caller promises.
    unsafe {
        (*vector).data = Box::into_raw(Box::new(Data {
            field: RefCell::default(),
            unused: shape.into(),
            product: Rc::clone(product),
        }))
        .cast();
        (*vector).ops[0] = sys::_VecOps {
            duplicate: Some(duplicate),
            duplicatevecs: Some(duplicate_many),
            destroy: Some(destroy),
            destroyvecs: Some(destroy_many),
            getsize: Some(size::<true>),
            getlocalsize: Some(size::<false>),
            dot: Some(dot::<true>),
            dot_local: Some(dot::<false>),
            tdot: Some(dot::<true>),
            tdot_local: Some(dot::<false>),
            mdot: Some(dots::<true>),
            mdot_local: Some(dots::<false>),
            mtdot: Some(dots::<true>),
            norm: Some(norm::<true>),
            norm_local: Some(norm::<false>),
            dotnorm2: Some(dot_and_square),
            scale: Some(scale),
            copy: Some(copy),
            set: Some(set),
            swap: Some(swap),
            axpy: Some(axpy),
            aypx: Some(aypx),
            axpby: Some(axpby),
            waxpy: Some(waxpy),
            axpbypcz: Some(axpbypcz),
            maxpy: Some(maxpy),
            ..(*vector).ops[0]
        };
        sys::PetscObjectChangeTypeName(vector.cast(), c"lpsflow-single".as_ptr())
    }
}
