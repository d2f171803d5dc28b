//! Nodal values with copies of the neighbours' shared nodes, and the exchanges that keep them current.

use super::Hanging;
use crate::simd::{Aligned, Real, WIDEST, aligned_zeros, update};
use mpi::ffi;
use std::{ops::Range, rc::Rc};

/// The local nodes that are exchanged with one other rank, in an order that both know.
#[derive(Debug)]
pub struct Link {
    pub rank: usize,
    pub nodes: Vec<u32>,
}

/// Who shares which nodes. Local nodes are numbered owned first, then ghosts and hanging nodes.
#[derive(Debug, Default)]
pub struct Halo {
    pub owned: usize,
    pub local: usize,
    /// Owned nodes of which other ranks keep ghosts.
    pub exports: Vec<Link>,
    /// Ghosts, by their owner.
    pub imports: Vec<Link>,
    /// Exchanges treat them as ghosts whose owners are their masters.
    pub hanging: Hanging,
}

/// Some scalar fields on the local nodes.
///
/// Exchanges come in `start` and `finish` halves, so that work can go on between them.
/// All ranks must start their exchanges in the same order.
pub struct Ghosted<T> {
    halo: Rc<Halo>,
    components: usize,
    /// `[component][local node, then padding]`
    values: Aligned<T>,
    stride: usize,
    /// `[link][component][node]`
    exported: Vec<T>,
    imported: Vec<T>,
    requests: Vec<ffi::MPI_Request>,
}

impl<T: Real> Ghosted<T> {
    pub fn new(halo: &Rc<Halo>, components: usize) -> Self {
        let zeros = |nodes: usize| vec![T::default(); components * nodes];
        let buffer = |links: &[Link]| zeros(links.iter().map(|link| link.nodes.len()).sum());
        // An odd number of vectors, so that the components fall on different sets of the cache.
        let stride = halo.local.next_multiple_of(WIDEST) | WIDEST;
        Self {
            halo: Rc::clone(halo),
            components,
            values: aligned_zeros(components * stride),
            stride,
            exported: buffer(&halo.exports),
            imported: buffer(&halo.imports),
            requests: Vec::with_capacity(halo.exports.len() + halo.imports.len()),
        }
    }

    pub fn halo(&self) -> &Rc<Halo> {
        &self.halo
    }

    pub fn zeros_like(&self) -> Self {
        Self::new(&self.halo, self.components)
    }

    pub fn components(&self) -> usize {
        self.components
    }

    pub fn owned_count(&self) -> usize {
        self.halo.owned
    }

    /// One component on all local nodes, padded to whole vectors.
    pub fn local(&self, component: usize) -> &[T] {
        &self.values[component * self.stride..][..self.stride]
    }

    /// Each component's [`Self::local`] in turn.
    pub fn all(&self) -> &[T] {
        &self.values
    }

    pub fn all_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    pub fn locals(&self) -> impl Iterator<Item = &[T]> + Clone {
        self.values.chunks_exact(self.stride)
    }

    pub fn local_mut(&mut self, component: usize) -> &mut [T] {
        &mut self.values[component * self.stride..][..self.stride]
    }

    pub fn owned(&self, component: usize) -> &[T] {
        &self.local(component)[..self.halo.owned]
    }

    pub fn owned_mut(&mut self, component: usize) -> &mut [T] {
        let owned = self.halo.owned;
        &mut self.local_mut(component)[..owned]
    }

    pub fn clear(&mut self) {
        self.values.fill(T::default());
    }

    /// Adds a multiple of an`other` field's owned values.
    pub fn add(&mut self, factor: T, other: &Self) {
        for component in 0..self.components {
            update(self.owned_mut(component), (other.owned(component),), |value, (addend,)| {
                value + factor * addend
            });
        }
    }

    /// Clears these owned nodes, and all ghosts.
    pub fn clear_spans(&mut self, spans: &[Range<usize>]) {
        for field in self.values.chunks_exact_mut(self.stride) {
            spans.iter().for_each(|span| field[span.clone()].fill(T::default()));
            field[self.halo.owned..].fill(T::default());
        }
    }

    /// Takes all local values, ghosts included.
    pub fn copy_from<S: Real>(&mut self, source: &Ghosted<S>) {
        convert(&source.values, &mut self.values);
    }

    /// Collective. Takes the owned values of a field with another halo, and brings the ghosts up to date.
    pub fn update_from(&mut self, source: &Self) {
        (0..self.components)
            .for_each(|component| self.owned_mut(component).copy_from_slice(source.owned(component)));
        self.update();
    }

    /// Takes the owned values from `source`, laid out `[component][owned node]`.
    pub fn read<S: Real>(&mut self, source: &[S]) {
        for component in 0..self.components {
            let start = component * self.halo.owned;
            convert(&source[start..start + self.halo.owned], self.owned_mut(component));
        }
    }

    /// [`Self::read`], times a `factor`.
    pub fn read_times(&mut self, factor: f64, source: &[f64]) {
        for component in 0..self.components() {
            let values = &source[component * self.owned_count()..];
            update(self.owned_mut(component), (values,), |_, (value,)| T::of(factor * value));
        }
    }

    /// The reverse of [`Self::read`].
    pub fn write<S: Real>(&self, target: &mut [S]) {
        for component in 0..self.components {
            convert(self.owned(component), &mut target[component * self.halo.owned..][..self.halo.owned]);
        }
    }

    /// [`Self::write`], times a `factor`, and another for each node. With a `minuend`, it writes that less this.
    pub fn write_scaled(&self, factor: f64, scale: &[f64], minuend: Option<&[f64]>, target: &mut [f64]) {
        for component in 0..self.components {
            let start = component * self.halo.owned;
            let (target, values) = (&mut target[start..][..self.halo.owned], self.owned(component));
            match minuend {
                Some(minuend) => {
                    update(target, (values, scale, &minuend[start..]), |_, (value, scale, whole)| {
                        whole - value.wide() * factor * scale
                    })
                }
                None => update(target, (values, scale), |_, (value, scale)| value.wide() * factor * scale),
            }
        }
    }

    /// [`Self::write`], times the first of two `factors`, plus the second times a vector's `addend`, unless that is empty.
    pub fn write_plus(&self, factors: [f64; 2], addend: &[f64], target: &mut [f64]) {
        for component in 0..self.components {
            let start = component * self.halo.owned;
            let (target, values) = (&mut target[start..][..self.halo.owned], self.owned(component));
            match addend.is_empty() {
                true => update(target, (values,), |_, (value,)| factors[0] * value.wide()),
                false => update(target, (values, &addend[start..]), |_, (value, part)| {
                    factors[0] * value.wide() + factors[1] * part
                }),
            }
        }
    }

    /// [`Self::read`], times a `factor`, and divided by another for each node.
    pub fn read_unscaled(&mut self, factor: f64, scale: &[f64], source: &[f64]) {
        for component in 0..self.components {
            let values = &source[component * self.halo.owned..];
            update(self.owned_mut(component), (values, scale), |_, (value, scale)| {
                T::of(factor * value / scale)
            });
        }
    }

    /// Copies the owners' values into the ghosts.
    pub fn update(&mut self) {
        self.start_update();
        self.finish_update();
    }

    /// Adds the ghosts' values to their owners'.
    pub fn accumulate(&mut self) {
        self.start_accumulate();
        self.finish_accumulate();
    }

    /// [`Self::update`] with the weights' absolute values, so that no marks cancel at a hanging node.
    pub fn update_unsigned(&mut self) {
        self.start_update();
        self.finish_update_with(f64::abs);
    }

    /// The transpose of [`Self::update_unsigned`].
    pub fn accumulate_unsigned(&mut self) {
        self.start_accumulate_with(f64::abs);
        self.finish_accumulate();
    }

    pub fn start_update(&mut self) {
        self.start(true);
    }

    pub fn finish_update(&mut self) {
        self.finish_update_with(|weight| weight);
    }

    fn finish_update_with(&mut self, change: impl Fn(f64) -> f64) {
        self.wait();
        let stride = self.stride;
        unpack(&self.halo.imports, &self.imported, &mut self.values, stride, |ghost, value| *ghost = value);
        self.values.chunks_exact_mut(stride).for_each(|field| self.halo.hanging.fill(field, &change));
    }

    pub fn start_accumulate(&mut self) {
        self.start_accumulate_with(|weight| weight);
    }

    fn start_accumulate_with(&mut self, change: impl Fn(f64) -> f64) {
        self.values
            .chunks_exact_mut(self.stride)
            .for_each(|field| self.halo.hanging.hand_over(field, &change));
        self.start(false);
    }

    /// Adds in the order of the ranks, not of arrival, so that a run repeats bit for bit.
    pub fn finish_accumulate(&mut self) {
        self.wait();
        let stride = self.stride;
        unpack(&self.halo.exports, &self.exported, &mut self.values, stride, |owned, value| *owned += value);
    }

    fn start(&mut self, from_owners: bool) {
        assert!(self.requests.is_empty(), "one exchange at a time");
        if self.components == 0 {
            return;
        }
        let mut sides = [(&self.halo.exports, &mut self.exported), (&self.halo.imports, &mut self.imported)];
        if !from_owners {
            sides.reverse();
        }
        let [(targets, outgoing), (sources, incoming)] = sides;
        let fields = self.values.chunks_exact(self.stride);
        let mut slots = outgoing.iter_mut();
        for link in targets {
            for field in fields.clone() {
                link.nodes.iter().zip(&mut slots).for_each(|(&node, slot)| *slot = field[node as usize]);
            }
        }
        for (links, buffer, sending) in [(sources, incoming, false), (targets, outgoing, true)] {
            let mut rest = &mut buffer[..];
            for link in links {
                let message;
                (message, rest) = rest.split_at_mut(self.components * link.nodes.len());
                let bytes = i32::try_from(size_of_val(message)).expect("a halo message is under 2 GB");
                let (data, rank) = (message.as_mut_ptr().cast(), link.rank as i32);
                // SAFETY: the buffers are private and on the heap, and nothing touches or frees
                // them before `wait`, which `finish_*` and `drop` call first.
                self.requests.push(unsafe {
                    let (mut request, byte, world) =
                        (ffi::RSMPI_REQUEST_NULL, ffi::RSMPI_UINT8_T, ffi::RSMPI_COMM_WORLD);
                    if sending {
                        ffi::MPI_Isend(data, bytes, byte, rank, HALO_TAG, world, &mut request);
                    } else {
                        ffi::MPI_Irecv(data, bytes, byte, rank, HALO_TAG, world, &mut request);
                    }
                    request
                });
            }
        }
    }
}

/// No fields, on no nodes.
impl<T> Default for Ghosted<T> {
    fn default() -> Self {
        thread_local!(static NONE: Rc<Halo> = Rc::default());
        Self {
            halo: NONE.with(Rc::clone),
            components: 0,
            values: Aligned::new(64),
            stride: WIDEST,
            exported: Vec::new(),
            imported: Vec::new(),
            requests: Vec::new(),
        }
    }
}

const HALO_TAG: i32 = 7301;

impl<T> Ghosted<T> {
    fn wait(&mut self) {
        if !self.requests.is_empty() {
            // SAFETY: every request is pending, and the count is the array's length.
            unsafe {
                ffi::MPI_Waitall(
                    self.requests.len() as i32,
                    self.requests.as_mut_ptr(),
                    ffi::RSMPI_STATUSES_IGNORE,
                );
            }
            self.requests.clear();
        }
    }
}

impl<T> Drop for Ghosted<T> {
    fn drop(&mut self) {
        self.wait();
    }
}

fn unpack<T: Copy>(links: &[Link], buffer: &[T], values: &mut [T], stride: usize, merge: impl Fn(&mut T, T)) {
    let mut arrived = buffer.iter();
    for link in links {
        for field in values.chunks_exact_mut(stride) {
            link.nodes
                .iter()
                .zip(&mut arrived)
                .for_each(|(&node, &value)| merge(&mut field[node as usize], value));
        }
    }
}

fn convert<S: Real, T: Real>(source: &[S], target: &mut [T]) {
    let length = source.len().min(target.len());
    update(&mut target[..length], (source,), |_, (value,)| T::of(value.wide()));
}
