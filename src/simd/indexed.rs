//! Gathers and scatters by whole vectors.
//!
//! An array is seen as blocks of one vector each. The lanes of a slot are drawn from a few blocks,
//! with one shuffle for each. The numbering of the nodes keeps those blocks few. Where an unstructured
//! mesh defeats that, a row moves its numbers one by one.

use super::{InstructionSet, Kernel, Lanes, Real};
use rustc_hash::FxHashMap;
use std::marker::PhantomData;

/// For each 32-bit word of a vector, the word that it takes, or -1 if it becomes zero.
pub type Shuffle = [i8; 16];

/// Some lanes of a slot, and the block that holds them.
#[derive(Clone, Copy)]
struct Piece {
    slot: u16,
    /// Its number in the table. A single number has its lane here, and its place in the array as the block.
    shuffle: u16,
    block: u32,
}

/// A row's pieces are sorted by kind, so that the loops over them have no branch and many loads are in flight at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// The slot is a block as it stands.
    Whole,
    First,
    /// An earlier piece has the same slot.
    Later,
    Single,
}
const KINDS: usize = 4;

pub struct IndexTable<T> {
    instructions: InstructionSet,
    /// In a row, and the blocks that an array must have.
    slots: usize,
    blocks: usize,
    /// `[row][kind]`: where the pieces start, and then where the last ones end.
    starts: Vec<usize>,
    pieces: Vec<Piece>,
    /// From the block to the slot, and back.
    shuffles: Vec<[Shuffle; 2]>,
    real: PhantomData<T>,
}

/// What a piece costs, in numbers that are moved one by one.
const PIECE_COST: usize = 2;

const NONE: [Shuffle; 2] = [[-1; 16]; 2];

impl<T: Real> IndexTable<T> {
    /// `index(row, slot, lane)` is a place in the array. A lane with none reads zero and writes nothing.
    pub fn new(
        instructions: InstructionSet,
        [rows, slots]: [usize; 2],
        index: impl Fn(usize, usize, usize) -> Option<u32>,
    ) -> Self {
        assert!(slots <= usize::from(u16::MAX), "a patch has fewer nodes");
        let (width, words) = (instructions.width::<T>(), size_of::<T>() / 4);
        let mut table = Self {
            instructions,
            slots,
            blocks: 1,
            starts: vec![0],
            pieces: Vec::new(),
            shuffles: Vec::new(),
            real: PhantomData,
        };
        let identity: Shuffle =
            std::array::from_fn(|word| if word < width * words { word as i8 } else { -1 });
        let mut numbers = FxHashMap::<[u128; 2], u16>::default();
        // Of one row: each piece's kind, slot, block and shuffles.
        let mut found: Vec<(Kind, u16, u32, [Shuffle; 2])> = Vec::new();
        for row in 0..rows {
            for slot in 0..slots {
                let first = found.len();
                for (lane, place) in (0..width).filter_map(|lane| Some((lane, index(row, slot, lane)?))) {
                    let (block, within) = (place >> width.ilog2(), (place as usize & (width - 1)) * words);
                    // Across a short period two lanes may hold one node. They then take a piece each.
                    let fitting =
                        (first..found.len()).find(|&at| found[at].2 == block && found[at].3[1][within] < 0);
                    let at = fitting.unwrap_or_else(|| {
                        let kind = if found.len() > first { Kind::Later } else { Kind::First };
                        found.push((kind, slot as u16, block, NONE));
                        found.len() - 1
                    });
                    for word in 0..words {
                        found[at].3[0][lane * words + word] = (within + word) as i8;
                        found[at].3[1][within + word] = (lane * words + word) as i8;
                    }
                    table.blocks = table.blocks.max(block as usize + 1);
                }
                if found.len() == first {
                    found.push((Kind::First, slot as u16, 0, NONE));
                } else if found[first].3[0] == identity {
                    found[first].0 = Kind::Whole;
                }
            }
            let is_orderly = PIECE_COST * found.len() <= slots * width
                && numbers.len() + found.len() <= usize::from(u16::MAX);
            for kind in [Kind::Whole, Kind::First, Kind::Later] {
                for &(_, slot, block, shuffles) in found.iter().filter(|piece| is_orderly && piece.0 == kind)
                {
                    let shuffle = *numbers.entry(bytemuck::cast(shuffles)).or_insert_with(|| {
                        table.shuffles.push(shuffles);
                        table.shuffles.len() as u16 - 1
                    });
                    table.pieces.push(Piece { slot, shuffle, block });
                }
                table.starts.push(table.pieces.len());
            }
            table.pieces.extend((0..if is_orderly { 0 } else { slots * width }).filter_map(|at| {
                let (slot, lane) = (at / width, at % width);
                Some(Piece { slot: slot as u16, shuffle: lane as u16, block: index(row, slot, lane)? })
            }));
            table.starts.push(table.pieces.len());
            found.clear();
        }
        table.pieces.shrink_to_fit();
        table
    }

    #[inline(always)]
    fn pieces(&self, row: usize, kind: Kind) -> &[Piece] {
        let at = KINDS * row + kind as usize;
        &self.pieces[self.starts[at]..self.starts[at + 1]]
    }

    /// Both slices are aligned, and a whole number of vectors long.
    pub fn gather(&self, row: usize, array: &[T], packed: &mut [T]) {
        self.gather_each(row, 1, array, packed);
    }

    /// The transpose of [`Self::gather`], added to `array`.
    pub fn scatter_add(&self, row: usize, packed: &[T], array: &mut [T]) {
        self.scatter_add_each(row, 1, packed, array);
    }

    /// [`Self::gather`] for up to three `arrays` of equal length, which stand one after the other. So do their rows in `packed`.
    pub fn gather_each(&self, row: usize, count: usize, arrays: &[T], packed: &mut [T]) {
        self.instructions.dispatch(Move::<T, true> {
            table: self,
            row,
            count,
            source: arrays,
            target: packed,
        });
    }

    /// The transpose of [`Self::gather_each`], added to the `arrays`.
    pub fn scatter_add_each(&self, row: usize, count: usize, packed: &[T], arrays: &mut [T]) {
        self.instructions.dispatch(Move::<T, false> {
            table: self,
            row,
            count,
            source: packed,
            target: arrays,
        });
    }
}

struct Move<'a, T, const GATHERS: bool> {
    table: &'a IndexTable<T>,
    row: usize,
    count: usize,
    source: &'a [T],
    target: &'a mut [T],
}

impl<T: Real, const GATHERS: bool> Move<'_, T, GATHERS> {
    #[inline(always)]
    fn each<L: Lanes<Real = T>, const COUNT: usize>(self) {
        let Self { table, row, source, target, .. } = self;
        let (source, target): (&[L], &mut [L]) =
            (bytemuck::cast_slice(source), bytemuck::cast_slice_mut(target));
        let (arrays, packed) =
            if GATHERS { (source.len(), target.len()) } else { (target.len(), source.len()) };
        let stride = arrays / COUNT;
        assert!(table.blocks <= stride && COUNT * table.slots <= packed, "the table fits the arrays");
        let singles = table.pieces(row, Kind::Single);
        if GATHERS && (1..table.slots * L::WIDTH).contains(&singles.len()) {
            target[..COUNT * table.slots].fill(L::zeroed());
        }
        let [from, to] = if GATHERS { [stride, table.slots] } else { [table.slots, stride] };
        let (source, target, shuffles) = (source.as_ptr(), target.as_mut_ptr(), table.shuffles.as_ptr());
        let sources: [_; COUNT] = std::array::from_fn(|array| source.wrapping_add(array * from));
        let targets: [_; COUNT] = std::array::from_fn(|array| target.wrapping_add(array * to));
        let ends =
            |slot: usize, block: u32| if GATHERS { (block as usize, slot) } else { (slot, block as usize) };
        // SAFETY: `IndexTable::new` gives each piece a slot under `slots`, a block under `blocks` and a shuffle of the table; or
        // a lane and a place within those. The assertion holds both limits to the slices.
        unsafe {
            macro_rules! shift {
                ($kind:expr, $is_added:expr) => {
                    for &Piece { slot, shuffle, block } in table.pieces(row, $kind) {
                        let ((from, to), mut values) = (ends(slot.into(), block), [L::zeroed(); COUNT]);
                        for array in 0..COUNT {
                            values[array] = *sources[array].add(from);
                            if $kind != Kind::Whole {
                                values[array] = values[array]
                                    .shuffle(&(*shuffles.add(shuffle.into()))[usize::from(!GATHERS)]);
                            }
                            if $is_added {
                                values[array] = values[array] + *targets[array].add(to);
                            }
                        }
                        for array in 0..COUNT {
                            *targets[array].add(to) = values[array];
                        }
                    }
                };
            }
            shift!(Kind::Whole, !GATHERS);
            shift!(Kind::First, !GATHERS);
            shift!(Kind::Later, true);
            for &Piece { slot, shuffle: lane, block: place } in singles {
                let (from, to) = ends(usize::from(slot) * L::WIDTH + usize::from(lane), place);
                let mut values = [T::default(); COUNT];
                for array in 0..COUNT {
                    values[array] = *sources[array].cast::<T>().add(from);
                    if !GATHERS {
                        values[array] += *targets[array].cast::<T>().add(to);
                    }
                }
                for array in 0..COUNT {
                    *targets[array].cast::<T>().add(to) = values[array];
                }
            }
        }
    }
}

impl<T: Real, const GATHERS: bool> Kernel<T> for Move<'_, T, GATHERS> {
    type Output = ();

    fn run<L: Lanes<Real = T>>(self) {
        match self.count {
            1 => compiled!(self.each::<L, 1>()),
            2 => compiled!(self.each::<L, 2>()),
            3 => compiled!(self.each::<L, 3>()),
            count => unreachable!("no field has {count} components"),
        }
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
            let has_singles = |row: usize| !table.pieces(row, Kind::Single).is_empty();
            assert!(has_singles(1) && !has_singles(0));
            for (row, count) in [(0, 1), (0, 3), (1, 1), (1, 2)] {
                let [mut arrays, mut sums, mut packed] =
                    [size, size, slots * width].map(|length| aligned_zeros::<f32>(count * length));
                arrays.iter_mut().enumerate().for_each(|(place, value)| *value = 1.0 + place as f32);
                packed.fill(f32::NAN);
                table.gather_each(row, count, &arrays, &mut packed);
                table.scatter_add_each(row, count, &packed, &mut sums);
                let mut wanted = vec![0.0; count * size];
                for (at, &value) in packed.iter().enumerate() {
                    let (array, slot) = (at / (slots * width), at / width % slots);
                    let place = index(row, slot, at % width).map(|place| array * size + place as usize);
                    assert_eq!(value, place.map_or(0.0, |place| arrays[place]));
                    place.inspect(|&place| wanted[place] += value);
                }
                assert_eq!(sums[..], wanted[..]);
            }
        }
    }
}
