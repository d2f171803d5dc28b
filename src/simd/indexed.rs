//! Gathers and scatters by whole vectors.
//!
//! An array is seen as blocks of one vector each. The lanes of a slot are drawn from a few blocks,
//! with one shuffle for each. The numbering of the nodes keeps those blocks few. Where an unstructured
//! mesh defeats that, a row moves its numbers one by one.

use super::{InstructionSet, Kernel, Lanes, Real};

use std::marker::PhantomData;

/// For each 32-bit word of a vector, the word that it takes, or -1 if it becomes zero.
pub type Shuffle = [i8; 16];

/// A slot, and a block that holds some of its lanes. In a row with no runs: one number's places on either side.
type Piece = (u32, u32);

/// Pieces with the same shuffle.
struct Run {
    /// From the block to the slot, and back.
    shuffles: [Shuffle; 2],
    length: u32,
    /// Whether no earlier run has any of its slots.
    is_first: bool,
    /// Whether its slots are blocks as they stand.
    is_whole: bool,
}

pub struct IndexTable<T> {
    instructions: InstructionSet,
    /// The numbers in a row.
    length: usize,
    /// Where each row's runs and pieces start, and then where the last one's end.
    starts: Vec<(usize, usize)>,
    runs: Vec<Run>,
    pieces: Vec<Piece>,
    real: PhantomData<T>,
}

/// What a run and one of its pieces cost, in numbers that are moved one by one. A run ends in a mispredicted branch.
const RUN_COST: usize = 10;
const PIECE_COST: usize = 2;

const NONE: [Shuffle; 2] = [[-1; 16]; 2];

impl<T: Real> IndexTable<T> {
    /// `index(row, slot, lane)` is a place in the array. A lane with none reads zero and writes nothing.
    pub fn new(
        instructions: InstructionSet,
        [rows, slots]: [usize; 2],
        index: impl Fn(usize, usize, usize) -> Option<u32>,
    ) -> Self {
        let (width, words) = (instructions.width::<T>(), size_of::<T>() / 4);
        let mut table = Self {
            instructions,
            length: slots * width,
            starts: vec![(0, 0)],
            runs: Vec::new(),
            pieces: Vec::new(),
            real: PhantomData,
        };
        // Of one row: whether a piece is a slot's later one, its shuffles, and the piece.
        let mut found: Vec<(bool, [Shuffle; 2], Piece)> = Vec::new();
        for row in 0..rows {
            for slot in 0..slots {
                let first = found.len();
                for (lane, place) in (0..width).filter_map(|lane| Some((lane, index(row, slot, lane)?))) {
                    let (piece, within) =
                        ((slot as u32, place >> width.ilog2()), (place as usize & (width - 1)) * words);
                    // Across a short period two lanes may hold one node. They then take a piece each.
                    let fitting =
                        (first..found.len()).find(|&at| found[at].2 == piece && found[at].1[1][within] < 0);
                    let at = fitting.unwrap_or_else(|| {
                        found.push((found.len() > first, NONE, piece));
                        found.len() - 1
                    });
                    for word in 0..words {
                        found[at].1[0][lane * words + word] = (within + word) as i8;
                        found[at].1[1][within + word] = (lane * words + word) as i8;
                    }
                }
                if found.len() == first {
                    found.push((false, NONE, (slot as u32, 0)));
                }
            }
            found.sort_by_key(|&(is_later, [there, _], _)| (is_later, bytemuck::cast::<_, u128>(there)));
            let runs = found.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
            if RUN_COST * runs.clone().count() + PIECE_COST * found.len() > table.length {
                let piece = |at: usize| Some((at as u32, index(row, at / width, at % width)?));
                table.pieces.extend((0..table.length).filter_map(piece));
            } else {
                table.runs.extend(runs.map(|run| Run {
                    shuffles: run[0].1,
                    length: run.len() as u32,
                    is_first: !run[0].0,
                    is_whole: (0..width * words).all(|word| run[0].1[0][word] == word as i8),
                }));
                table.pieces.extend(found.iter().map(|&(.., piece)| piece));
            }
            found.clear();
            table.starts.push((table.runs.len(), table.pieces.len()));
        }
        table.runs.shrink_to_fit();
        table.pieces.shrink_to_fit();
        table
    }

    /// Those of a row that has no runs.
    fn single_pieces(&self, row: usize) -> Option<&[Piece]> {
        let [(runs, start), (later_runs, end)] = [self.starts[row], self.starts[row + 1]];
        (runs == later_runs).then(|| &self.pieces[start..end])
    }

    #[inline(always)]
    fn each_run(&self, row: usize, mut visit: impl FnMut(&Run, &[Piece])) {
        let (mut rest, runs) =
            (&self.pieces[self.starts[row].1..], &self.runs[self.starts[row].0..self.starts[row + 1].0]);
        for run in runs {
            let own;
            (own, rest) = rest.split_at(run.length as usize);
            visit(run, own);
        }
    }

    /// Starts to load what a row touches into the cache. That gains a quarter with vectors as long as a
    /// cache line, and nothing with shorter ones.
    pub fn prefetch(&self, row: usize, array: &[T]) {
        let width = self.instructions.width::<T>();
        let Some(&[(_, start), (_, end)]) = self
            .starts
            .get(row..row + 2)
            .filter(|ends| width * size_of::<T>() == 64 && ends[0].0 < ends[1].0)
        else {
            return;
        };
        for &(_, block) in &self.pieces[start..end] {
            let _address = array.as_ptr().wrapping_add(block as usize * width);
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a prefetch never faults, and every x86-64 processor has it.
            unsafe {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
            }
        }
    }

    /// Both slices are aligned, and a whole number of vectors long.
    pub fn gather(&self, row: usize, array: &[T], packed: &mut [T]) {
        let Some(pieces) = self.single_pieces(row) else {
            return self.instructions.dispatch(Move::<T, true>(self, row, array, packed));
        };
        if pieces.len() < self.length {
            packed[..self.length].fill(T::default());
        }
        pieces.iter().for_each(|&(at, place)| packed[at as usize] = array[place as usize]);
    }

    /// The transpose of [`Self::gather`], added to `array`.
    pub fn scatter_add(&self, row: usize, packed: &[T], array: &mut [T]) {
        match self.single_pieces(row) {
            Some(pieces) => {
                pieces.iter().for_each(|&(at, place)| array[place as usize] += packed[at as usize])
            }
            None => self.instructions.dispatch(Move::<T, false>(self, row, packed, array)),
        }
    }
}

struct Move<'a, T, const GATHERS: bool>(&'a IndexTable<T>, usize, &'a [T], &'a mut [T]);

impl<T: Real, const GATHERS: bool> Kernel<T> for Move<'_, T, GATHERS> {
    type Output = ();

    fn run<L: Lanes<Real = T>>(self) {
        let Self(table, row, source, target) = self;
        let (source, target): (&[L], &mut [L]) =
            (bytemuck::cast_slice(source), bytemuck::cast_slice_mut(target));
        compiled!(table.each_run(
            row,
            #[inline(always)]
            move |run, pieces| {
                let shuffle = run.shuffles[usize::from(!GATHERS)];
                if run.is_whole {
                    for &(slot, block) in pieces {
                        let (slot, block) = (slot as usize, block as usize);
                        if GATHERS {
                            target[slot] = source[block]
                        } else {
                            target[block] = target[block] + source[slot]
                        }
                    }
                } else if GATHERS && run.is_first {
                    for &(slot, block) in pieces {
                        target[slot as usize] = source[block as usize].shuffle(&shuffle);
                    }
                } else if run.shuffles != NONE {
                    for &(slot, block) in pieces {
                        let (from, to) = if GATHERS { (block, slot) } else { (slot, block) };
                        target[to as usize] = target[to as usize] + source[from as usize].shuffle(&shuffle);
                    }
                }
            }
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::aligned_zeros;

    #[test]
    fn orderly_and_scattered_rows_move_the_same_numbers_as_plain_indexing() {
        let (slots, size) = (20, 4096);
        for instructions in InstructionSet::available() {
            let width = instructions.width::<f32>();
            // The scattered row has idle lanes, and holds some places twice.
            let index = |row: usize, slot: usize, lane: usize| match (row, slot * width + lane) {
                (0, at) => Some(at as u32 + 1),
                (_, at) => (at % 7 != 0).then_some(((at % 50).pow(2) * 37 % size) as u32),
            };
            let table = IndexTable::<f32>::new(instructions, [2, slots], index);
            assert!(table.single_pieces(1).is_some() && (width < 8 || table.single_pieces(0).is_none()));
            let [mut array, mut packed] = [size, slots * width].map(aligned_zeros::<f32>);
            array.iter_mut().enumerate().for_each(|(place, value)| *value = 1.0 + place as f32);
            for row in 0..2 {
                let (mut sums, mut wanted) = (aligned_zeros(size), vec![0.0; size]);
                table.gather(row, &array, &mut packed);
                table.scatter_add(row, &packed, &mut sums);
                for (at, &value) in packed.iter().enumerate() {
                    let place = index(row, at / width, at % width).map(|place| place as usize);
                    assert_eq!(value, place.map_or(0.0, |place| array[place]));
                    place.inspect(|&place| wanted[place] += value);
                }
                assert_eq!(sums[..], wanted[..]);
            }
        }
    }
}
