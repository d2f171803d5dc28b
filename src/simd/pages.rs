//! An allocator that asks for huge pages, which some systems give only on request.
//!
//! A gather from a large field otherwise misses the address cache at nearly every patch.

use rustix::mm::{Advice, madvise};
use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE: usize = 2 << 20;

/// The system's allocator, with huge pages for large blocks.
pub struct HugePages;

/// Returns the `block`, which has this `size`. The advice changes no memory, wherever that lies.
pub fn advise_huge_pages(block: *mut u8, size: usize) -> *mut u8 {
    if size >= HUGE_PAGE && !block.is_null() {
        let start = block.align_offset(HUGE_PAGE);
        let length = (size - start) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies within the block, and this advice changes no contents. A system may refuse it.
        let _ = unsafe { madvise(block.wrapping_add(start).cast(), length, Advice::LinuxHugepage) };
    }
    block
}

// SAFETY: each call goes to the system's allocator as it is, under the caller's own promises.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise_huge_pages(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise_huge_pages(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        advise_huge_pages(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
