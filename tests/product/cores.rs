//! Shares out the cores among the tests that run at once.
//!
//! A rank that waits for its turn behind another test's program holds up all its fellows. With a core to
//! themselves, ranks hand it on at once, which is about three times as fast.

use std::{
    fs,
    sync::{LazyLock, Mutex},
};

static FREE: LazyLock<Mutex<Vec<usize>>> = LazyLock::new(|| Mutex::new(allowed().unwrap_or_default()));

fn allowed() -> Option<Vec<usize>> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        first.parse().unwrap()..=last.parse().unwrap()
    };
    Some(list.trim().split(',').flat_map(range).collect())
}

/// A test holds it until its thread ends.
struct Claim(Option<usize>);

impl Drop for Claim {
    fn drop(&mut self) {
        FREE.lock().unwrap().extend(self.0);
    }
}

thread_local! {
    static CLAIM: Claim = Claim(FREE.lock().unwrap().pop());
}

/// The core of this test, if other tests have all the others.
pub fn own_core() -> Option<usize> {
    CLAIM.with(|claim| claim.0).filter(|_| FREE.lock().unwrap().is_empty())
}
