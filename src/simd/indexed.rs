//! Gathers and scatters by whole vectors.
//!
//! An array is seen as blocks of one vector each. The lanes of a slot are drawn from a few blocks,
//! with one shuffle for each. The numbering of the nodes keeps those blocks few.

use super::{InstructionSet, Kernel, Lanes, Real};
use rustc_hash::FxHashMap;
use std::marker::PhantomData;

/// For each 32-bit word of a vector, the word that it takes, or -1 if it becomes zero.
pub type Shuffle = [i8; 16];

#[derive(Clone, Copy)]
struct Piece {
    block: u32,
    shuffles: u32,
}

pub struct IndexTable<T> {
    instructions: InstructionSet,
    slots: usize,
    /// `[row][slot]`: how many pieces it has.
    counts: Vec<u8>,
    /// Where each row's pieces start.
    starts: Vec<usize>,
    pieces: Vec<Piece>,
    /// From the block to the slot, and back.
    shuffles: Vec<[Shuffle; 2]>,
    real: PhantomData<T>,
}

impl<T: Real> IndexTable<T> {
    /// `index(row, slot, lane)` is a place in the array. A lane with none reads zero and writes nothing.
    pub fn new(
        instructions: InstructionSet,
        [rows, slots]: [usize; 2],
        index: impl Fn(usize, usize, usize) -> Option<u32>,
    ) -> Self {
        let (width, words) = (instructions.width::<T>(), size_of::<T>() / 4);
        let (mut counts, mut starts, mut pieces) = (Vec::with_capacity(rows * slots), Vec::new(), Vec::new());
        let (mut shuffles, mut known) = (Vec::new(), FxHashMap::default());
        let mut open: Vec<(u32, [Shuffle; 2])> = Vec::new();
        for row in 0..rows {
            starts.push(pieces.len());
            for slot in 0..slots {
                for lane in 0..width {
                    let Some(place) = index(row, slot, lane) else { continue };
                    let (block, within) = (place >> width.ilog2(), (place as usize & (width - 1)) * words);
                    // Across a short period two lanes may hold one node. They then take a piece each.
                    let fits = |(other, [_, back]): &(u32, [Shuffle; 2])| *other == block && back[within] < 0;
                    let at = open.iter().position(fits).unwrap_or_else(|| {
                        open.push((block, [[-1; 16]; 2]));
                        open.len() - 1
                    });
                    for word in 0..words {
                        open[at].1[0][lane * words + word] = (within + word) as i8;
                        open[at].1[1][within + word] = (lane * words + word) as i8;
                    }
                }
                counts.push(open.len() as u8);
                pieces.extend(open.drain(..).map(|(block, pair)| Piece {
                    block,
                    shuffles: *known.entry(pair).or_insert_with(|| {
                        shuffles.push(pair);
                        shuffles.len() as u32 - 1
                    }),
                }));
            }
        }
        pieces.shrink_to_fit();
        Self { instructions, slots, counts, starts, pieces, shuffles, real: PhantomData }
    }

    /// Calls `visit(slot, its pieces)`.
    #[inline(always)]
    fn each_slot(&self, row: usize, mut visit: impl FnMut(usize, &[Piece])) {
        let mut rest = &self.pieces[self.starts[row]..];
        for (slot, &count) in self.counts[row * self.slots..][..self.slots].iter().enumerate() {
            let own;
            (own, rest) = rest.split_at(count.into());
            visit(slot, own);
        }
    }

    /// Both slices are aligned, and a whole number of vectors long.
    pub fn gather(&self, row: usize, array: &[T], packed: &mut [T]) {
        struct Gather<'a, T>(&'a IndexTable<T>, usize, &'a [T], &'a mut [T]);
        impl<T: Real> Kernel<T> for Gather<'_, T> {
            type Output = ();
            fn run<L: Lanes<Real = T>>(self) {
                let Self(table, row, array, packed) = self;
                let (array, packed): (&[L], &mut [L]) =
                    (bytemuck::cast_slice(array), bytemuck::cast_slice_mut(packed));
                let shuffles = &table.shuffles[..];
                compiled!(table.each_slot(
                    row,
                    #[inline(always)]
                    move |slot, pieces| {
                        let mut sum = L::zero();
                        for piece in pieces {
                            sum = sum
                                + array[piece.block as usize].shuffle(&shuffles[piece.shuffles as usize][0]);
                        }
                        packed[slot] = sum;
                    }
                ));
            }
        }
        self.instructions.dispatch(Gather(self, row, array, packed));
    }

    /// The transpose of [`Self::gather`], added to `array`.
    pub fn scatter_add(&self, row: usize, packed: &[T], array: &mut [T]) {
        struct Scatter<'a, T>(&'a IndexTable<T>, usize, &'a [T], &'a mut [T]);
        impl<T: Real> Kernel<T> for Scatter<'_, T> {
            type Output = ();
            fn run<L: Lanes<Real = T>>(self) {
                let Self(table, row, packed, array) = self;
                let (packed, array): (&[L], &mut [L]) =
                    (bytemuck::cast_slice(packed), bytemuck::cast_slice_mut(array));
                let shuffles = &table.shuffles[..];
                compiled!(table.each_slot(
                    row,
                    #[inline(always)]
                    move |slot, pieces| {
                        let values = packed[slot];
                        for piece in pieces {
                            let block = &mut array[piece.block as usize];
                            *block = *block + values.shuffle(&shuffles[piece.shuffles as usize][1]);
                        }
                    }
                ));
            }
        }
        self.instructions.dispatch(Scatter(self, row, packed, array));
    }
}
