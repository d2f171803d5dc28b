//! The checks that need no flow.

use super::{Outcome, Trial, Verdict};
use crate::{
    error::Writing,
    output::replace_file,
    parallel::{self, World},
    run::memory::Available,
};
use rustix::thread::{CpuSet, sched_getaffinity};
use std::{
    fs::{self, File, TryLockError},
    time::{Duration, Instant},
};

/// NFS may take some seconds to show another host's new file.
const PATIENCE: Duration = Duration::from_secs(10);

/// Collective.
pub fn launcher(world: World) -> Outcome {
    let (on_node, allowed) = (world.ranks_on_node(), sched_getaffinity(None).ok());
    let mut bits = vec![0; CpuSet::MAX_CPU / 64];
    for cpu in (0..CpuSet::MAX_CPU).filter(|&cpu| allowed.is_none_or(|allowed| allowed.is_set(cpu))) {
        bits[cpu / 64] |= 1 << (cpu % 64);
    }
    let processors: u32 = world.union_on_node(&bits).iter().map(|bits| bits.count_ones()).sum();
    let found = format!(
        "{} ranks on {} nodes, with {:.1} GB each, under {}.",
        world.size,
        world.sum(1.0 / on_node as f64).round(),
        Available::here(world).per_rank / 1e9,
        parallel::version()
    );
    Ok(match () {
        () if world.any(on_node > processors as usize) => (
            Verdict::Poor,
            format!(
                "{found} Some ranks share a processor. Start fewer on each node, or check how the launcher binds them."
            ),
        ),
        () if world.size == 1 => {
            (Verdict::Poor, format!("{found} Start the test with srun or mpirun, on two nodes if you can."))
        }
        () => (Verdict::Good, found),
    })
}

/// Collective.
pub fn folder(Trial { world, scratch, .. }: Trial) -> Outcome {
    let (path, began) = (scratch.join("seen"), Instant::now());
    world.on_root(|| replace_file(&path, b"seen"))?;
    let is_seen = || fs::read(&path).is_ok_and(|text| text == b"seen");
    while !is_seen() && began.elapsed() < PATIENCE {
        std::thread::sleep(PATIENCE / 100);
    }
    Ok(match world.sum(usize::from(!is_seen())) {
        0 => (Verdict::Good, "Every rank sees what the first one writes.".into()),
        blind => (
            Verdict::Failed,
            format!(
                "{blind} ranks do not see the folder. Choose an --output on a file system that all nodes share."
            ),
        ),
    })
}

/// Collective. The first rank takes a lock, which the others must then be refused.
pub fn locks(Trial { world, scratch, .. }: Trial) -> Outcome {
    let path = scratch.join("seen");
    let open = || world.agree(File::options().append(true).open(&path).writing(&path));
    let (first, second) = (open()?, open()?);
    let is_held = world.any(world.is_root() && first.try_lock().is_ok());
    // Were they to try together, one rank's lock could hide that the first one's does not reach its host.
    let is_passed = world
        .any(world.rank + 1 == world.size && !matches!(second.try_lock(), Err(TryLockError::WouldBlock)));
    let cure = "A second job is still kept out of a folder, but by a weaker guard, which fails if the folder stalls for 15 s. On Lustre, ask for the mount option flock.";
    Ok(match (is_held, is_passed) {
        (true, false) => (Verdict::Good, "The first rank's lock holds for the last one.".into()),
        (true, true) => (Verdict::Poor, format!("File locks hold only within a node. {cure}")),
        (false, _) => (Verdict::Poor, format!("The file system has no file locks. {cure}")),
    })
}
