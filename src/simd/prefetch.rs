//! Loads the next batch's cache lines a few at a time, while this one is computed. In one burst they would stall the core
//! as long as the gather does.

/// The bytes of a cache line.
pub const LINE: usize = 64;

#[derive(Default)]
pub struct Prefetcher {
    /// The addresses of arrays that are all indexed alike. They are never read through.
    arrays: Vec<usize>,
    /// Those still to load, the last first.
    lines: Vec<u32>,
    /// Of [`Self::advance`], since the lines were set; and the lines that each call takes.
    calls: usize,
    share: usize,
}

impl Prefetcher {
    pub fn set_arrays<'a, T: 'a>(&mut self, arrays: impl Iterator<Item = &'a [T]>) {
        self.arrays.clear();
        self.arrays.extend(arrays.map(|array| array.as_ptr().addr()));
        self.lines.clear();
    }

    /// It spreads the `lines` over as many calls as the last ones had.
    pub fn set_lines(&mut self, lines: &[u32]) {
        self.lines.clear();
        self.lines.extend(lines.iter().rev());
        self.share = lines.len().div_ceil(std::mem::take(&mut self.calls).max(1));
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        let rest = self.lines.len().saturating_sub(self.share);
        for &line in &self.lines[rest..] {
            for &array in &self.arrays {
                let _address = std::ptr::without_provenance::<i8>(array + line as usize * LINE);
                #[cfg(target_arch = "x86_64")]
                // SAFETY: a prefetch never faults, and every x86-64 processor has it.
                unsafe {
                    std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address);
                }
            }
        }
        self.lines.truncate(rest);
        self.calls += 1;
    }
}
