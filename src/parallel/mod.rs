//! MPI: collectives, exchanges between neighbours, and ending a job that has failed.
#![allow(unsafe_code)]

mod failure;
mod halo;
mod hanging;
mod launcher;
mod packing;
#[cfg(test)]
pub mod testing;

pub use failure::{abort, await_others, end_job_on_panic, settle};
pub use halo::{Ghosted, Halo, Link};
pub use hanging::Hanging;
pub use launcher::{Copies, is_launched, prepare_environment};

pub use packing::exact_vector;

use crate::{Error, Result};
use bytemuck::Pod;
use mpi::{
    collective::SystemOperation,
    datatype::{Partition, PartitionMut},
    topology::SimpleCommunicator,
    traits::*,
};
use packing::{pack, unpack};
use serde::{Serialize, de::DeserializeOwned};

/// MPI counts are 32-bit.
const BYTES_AT_ONCE: usize = 1 << 30;

/// The name and version of the library that is loaded. MPI need not be running.
pub fn version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    text.split([',', '\n', '\0']).next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Keeps MPI running. It finalises MPI when dropped, if it was this value that started it.
pub struct Mpi {
    /// For failures only, so that their messages never meet those of a pending collective.
    emergency: SimpleCommunicator,
    _universe: Option<mpi::environment::Universe>,
}

impl Mpi {
    pub fn start() -> Self {
        let universe = mpi::initialize();
        Self { emergency: SimpleCommunicator::world().duplicate(), _universe: universe }
    }

    pub fn world(&self) -> World {
        let world = SimpleCommunicator::world();
        World { rank: world.rank() as usize, size: world.size() as usize }
    }
}

/// All ranks of the job. Every method that communicates is collective.
#[derive(Clone, Copy, Debug)]
pub struct World {
    pub rank: usize,
    pub size: usize,
}

impl World {
    /// Collective. How many ranks share this one's memory.
    pub fn ranks_on_node(self) -> usize {
        SimpleCommunicator::world().split_shared(0).size() as usize
    }

    /// Collective. The `values` of the ranks that share this one's memory, each combined by a bitwise or.
    pub fn union_on_node(self, values: &[u64]) -> Vec<u64> {
        let mut union = values.to_vec();
        SimpleCommunicator::world().split_shared(0).all_reduce_into(
            values,
            &mut union[..],
            SystemOperation::bitwise_or(),
        );
        union
    }

    /// Collective. Waits for all ranks, and leaves the processor idle meanwhile.
    pub fn sleep_until_all_arrive(self) {
        let mut barrier = SimpleCommunicator::world().immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }

    pub fn is_root(self) -> bool {
        self.rank == 0
    }

    pub fn raw(self) -> mpi::ffi::MPI_Comm {
        SimpleCommunicator::world().as_raw()
    }

    fn reduce<T: Equivalence + Clone>(self, values: &mut [T], operation: SystemOperation) {
        if self.size > 1 {
            let own = values.to_vec();
            SimpleCommunicator::world().all_reduce_into(&own[..], values, operation);
        }
    }

    pub fn sum_each(self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    pub fn max_each(self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    fn combined<T: Equivalence + Copy>(self, value: T, operation: SystemOperation) -> T {
        let mut result = value;
        SimpleCommunicator::world().all_reduce_into(&value, &mut result, operation);
        result
    }

    pub fn sum<T: Equivalence + Copy>(self, value: T) -> T {
        self.combined(value, SystemOperation::sum())
    }

    /// Of two vectors, of which each rank has its own part.
    pub fn dot(self, left: &[f64], right: &[f64]) -> f64 {
        self.sum(crate::simd::sum_over([left, right], |[left, right]| left * right))
    }

    pub fn norm(self, vector: &[f64]) -> f64 {
        self.dot(vector, vector).sqrt()
    }

    pub fn max<T: Equivalence + Copy>(self, value: T) -> T {
        self.combined(value, SystemOperation::max())
    }

    pub fn min<T: Equivalence + Copy>(self, value: T) -> T {
        self.combined(value, SystemOperation::min())
    }

    pub fn xor(self, value: u64) -> u64 {
        self.combined(value, SystemOperation::bitwise_xor())
    }

    pub fn any(self, flag: bool) -> bool {
        self.max(u8::from(flag)) == 1
    }

    /// The sum of `count` over the ranks before this one.
    pub fn offset(self, count: u64) -> u64 {
        let mut through_here = 0;
        SimpleCommunicator::world().scan_into(&count, &mut through_here, SystemOperation::sum());
        through_here - count
    }

    /// Rank `from`'s `values`, on every rank.
    pub fn broadcast<T: Pod>(self, from: usize, mut values: Vec<T>) -> Vec<T> {
        let world = SimpleCommunicator::world();
        let sender = world.process_at_rank(from as i32);
        let mut length = values.len();
        sender.broadcast_into(&mut length);
        values.resize(length, T::zeroed());
        for chunk in bytemuck::cast_slice_mut::<T, u8>(&mut values).chunks_mut(BYTES_AT_ONCE) {
            sender.broadcast_into(chunk);
        }
        values
    }

    /// The `value` that the root has, on every rank.
    pub fn broadcast_value<T: Serialize + DeserializeOwned>(self, value: Option<T>) -> T {
        unpack(&self.broadcast(0, value.as_ref().map_or(Vec::new(), pack)))
    }

    /// This rank's own of the `values` that the root has, one for each rank. They are made and sent one at a time.
    pub fn scatter<T: Serialize + DeserializeOwned>(self, values: Option<impl Iterator<Item = T>>) -> T {
        let world = SimpleCommunicator::world();
        let Some(mut values) = values else {
            let root = world.process_at_rank(0);
            let mut bytes = vec![0_u8; root.receive::<usize>().0];
            bytes.chunks_mut(BYTES_AT_ONCE).for_each(|chunk| _ = root.receive_into(chunk));
            return unpack(&bytes);
        };
        let own = values.next().expect("the root has a value");
        for (rank, bytes) in (1..).zip(values.map(|value| pack(&value))) {
            let receiver = world.process_at_rank(rank);
            receiver.send(&bytes.len());
            bytes.chunks(BYTES_AT_ONCE).for_each(|chunk| receiver.send(chunk));
        }
        own
    }

    /// Sends the next `counts[rank]` of `values` to each rank. Returns what arrived, in the order
    /// of the senders, and how much came from each.
    pub fn exchange<T: Equivalence + Pod>(self, values: &[T], counts: &[usize]) -> (Vec<T>, Vec<usize>) {
        let world = SimpleCommunicator::world();
        let mut arriving = vec![0; self.size];
        world.all_to_all_into(counts, &mut arriving[..]);
        let layout = |counts: &[usize]| -> (Vec<i32>, Vec<i32>) {
            let narrow =
                |count: usize| i32::try_from(count).expect("a rank exchanges fewer than 2^31 values");
            let mut end = 0;
            let spans = counts.iter().map(|&count| {
                end += count;
                (narrow(count), narrow(end - count))
            });
            spans.unzip()
        };
        let mut received = vec![T::zeroed(); arriving.iter().sum()];
        let ((sent_counts, sent_starts), (got_counts, got_starts)) = (layout(counts), layout(&arriving));
        world.all_to_all_varcount_into(
            &Partition::new(values, sent_counts, sent_starts),
            &mut PartitionMut::new(&mut received[..], got_counts, got_starts),
        );
        (received, arriving)
    }

    /// All ranks' `values` on the root, in the order of the ranks.
    pub fn gather<T: Equivalence + Pod>(self, values: &[T]) -> Vec<T> {
        let counts: Vec<usize> =
            (0..self.size).map(|rank| if rank == 0 { values.len() } else { 0 }).collect();
        self.exchange(values, &counts).0
    }

    /// Turns a failure of some ranks into the same failure on all: that of the lowest rank.
    pub fn agree<T>(self, result: Result<T>) -> Result<T> {
        let failed = self.min(if result.is_err() { self.rank } else { self.size });
        if failed == self.size {
            return result;
        }
        let own = result.err().map(|error| [&[error.exit_status()], error.to_string().as_bytes()].concat());
        let packed = self.broadcast(failed, own.unwrap_or_default());
        Err(Error::with_status(packed[0], String::from_utf8_lossy(&packed[1..]).into_owned()))
    }

    /// Runs `work` on the root alone and shares its failure. The other ranks get the default value.
    pub fn on_root<T: Default>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.agree(if self.is_root() { work() } else { Ok(T::default()) })
    }

    /// Runs `work` on the root alone and shares what it returns.
    pub fn share<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
    {
        let encode = |value: T| serde_json::to_vec(&value).map_err(|cause| Error::System(cause.to_string()));
        let packed = self.broadcast(0, self.on_root(|| encode(work()?))?);
        serde_json::from_slice(&packed).map_err(|cause| Error::System(cause.to_string()))
    }

    /// The largest `score` of any rank, with that rank's `witness`. NaN counts as the largest.
    pub fn largest<T: Pod>(self, score: f64, witness: T) -> (f64, T) {
        let score = if score.is_nan() { f64::INFINITY } else { score };
        let best = self.max(score);
        let holder = self.min(if score == best { self.rank } else { self.size });
        (best, self.broadcast(holder, vec![witness])[0])
    }
}
