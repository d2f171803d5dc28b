//! Runs a unit test under `mpirun`, by starting the test program again with only that test.

use super::{Mpi, World, end_job_on_panic};
use std::{
    alloc::{GlobalAlloc, Layout, System},
    env,
    process::{Command, Output},
    rc::Rc,
    sync::atomic::{AtomicIsize, Ordering::Relaxed},
};

const INSIDE: &str = "LPSFLOW_TEST_RANK";

/// In the test's own process, launches it on `ranks` ranks and returns what they printed.
/// In each of those ranks, runs `body` and returns nothing.
pub fn launch(ranks: usize, body: impl FnOnce(&Rc<Mpi>)) -> Option<Output> {
    if env::var_os(INSIDE).is_some() {
        let mpi = Rc::new(Mpi::start());
        end_job_on_panic(&mpi);
        body(&mpi);
        return None;
    }
    let test = std::thread::current().name().expect("tests run on named threads").to_owned();
    let output = Command::new("timeout")
        .args(["300", "mpirun", "-n", &ranks.to_string()])
        .arg(env::current_exe().unwrap())
        .args(["--exact", &test, "--nocapture", "--include-ignored"])
        .env(INSIDE, "1")
        .output()
        .expect("mpirun starts");
    Some(output)
}

/// Runs `body` on `ranks` ranks, with PETSc started, and fails if any of them does.
pub fn on_ranks(ranks: usize, body: impl FnOnce(World)) {
    passes(ranks, |mpi| {
        let _petsc = crate::petsc::Petsc::start(mpi, &[]).unwrap();
        body(mpi.world());
    });
}

/// The same, without PETSc.
pub fn passes(ranks: usize, body: impl FnOnce(&Rc<Mpi>)) {
    if let Some(output) = launch(ranks, body) {
        let (printed, errors) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        print!("{printed}");
        assert!(output.status.success() && printed.contains("1 passed"), "{errors}");
    }
}

/// The system's allocator, with the bytes that it has handed out, and the most since they were last asked for.
struct Counted([AtomicIsize; 2]);

#[global_allocator]
static ALLOCATOR: Counted = Counted([const { AtomicIsize::new(0) }; 2]);

// SAFETY: it passes every call on unchanged.
unsafe impl GlobalAlloc for Counted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let size = layout.size() as isize;
        self.0[1].fetch_max(self.0[0].fetch_add(size, Relaxed) + size, Relaxed);
        // SAFETY: the caller's promises are those that the system's allocator needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.0[0].fetch_sub(layout.size() as isize, Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// What this process's Rust code holds now, and the most that it has held since the last call.
pub fn held_bytes() -> [isize; 2] {
    let now = ALLOCATOR.0[0].load(Relaxed);
    [now, ALLOCATOR.0[1].swap(now, Relaxed).max(now)]
}
