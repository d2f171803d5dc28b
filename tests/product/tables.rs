//! Prints expected and computed values side by side, and fails only when every row has been seen.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a computed value must stand to the expected one.
#[derive(Clone, Copy)]
pub enum Mark {
    /// It is only shown.
    Free,
    PerCent(f64),
    AtMostTimes(f64),
    AtLeast(f64),
}

/// The expected value, the computed one, and the mark. NaN stands for no value, and misses any mark that needs it.
#[derive(Clone, Copy)]
pub struct Entry(pub f64, pub f64, pub Mark);

impl Entry {
    pub const BLANK: Self = Self::shown(f64::NAN);

    pub const fn shown(computed: f64) -> Self {
        Self(f64::NAN, computed, Mark::Free)
    }

    fn passes(self) -> bool {
        let Self(expected, computed, mark) = self;
        match mark {
            Mark::Free => true,
            Mark::PerCent(most) => 100.0 * (computed / expected - 1.0).abs() <= most,
            Mark::AtMostTimes(factor) => computed <= factor * expected,
            Mark::AtLeast(least) => computed >= least,
        }
    }

    fn text(self) -> String {
        let number = |value: f64| match value.abs() {
            size if size.is_nan() => "-".into(),
            0.1..1.0 => format!("{value:.5}"),
            1.0..1000.0 => format!("{value:.3}"),
            _ => format!("{value:.3e}"),
        };
        format!("{:>10}{:>10}{}", number(self.0), number(self.1), if self.passes() { ' ' } else { '!' })
    }
}

pub struct Table<const COLUMNS: usize> {
    misses: Vec<String>,
}

impl<const COLUMNS: usize> Table<COLUMNS> {
    /// `source` heads the expected values, as "published" does.
    pub fn new(title: &str, source: &str, columns: [&str; COLUMNS]) -> Self {
        println!("\n\n{title}\n{}", columns.map(|name| format!("{name:>20} ")).concat());
        println!("{}", format!("{source:>10}{:>10} ", "computed").repeat(COLUMNS));
        Self { misses: Vec::new() }
    }

    /// A run that fails inside `entries` costs this row alone.
    pub fn row(&mut self, label: &str, entries: impl FnOnce() -> [Entry; COLUMNS]) {
        let failed = [Entry(f64::NAN, f64::NAN, Mark::AtLeast(0.0)); COLUMNS];
        let entries = catch_unwind(AssertUnwindSafe(entries)).unwrap_or(failed);
        let line = format!("{} {label}", entries.map(Entry::text).concat());
        println!("{line}");
        if !entries.into_iter().all(Entry::passes) {
            self.misses.push(line);
        }
    }

    #[track_caller]
    pub fn assert_passed(self) {
        assert!(self.misses.is_empty(), "the values with a ! miss their marks:\n{}", self.misses.join("\n"));
    }
}

/// Checks every item, and then names all that failed.
#[track_caller]
pub fn check_each<T: std::fmt::Debug>(items: impl IntoIterator<Item = T>, mut check: impl FnMut(&T)) {
    let failed: Vec<String> = items
        .into_iter()
        .filter(|item| catch_unwind(AssertUnwindSafe(|| check(item))).is_err())
        .map(|item| format!("{item:?}"))
        .collect();
    assert!(failed.is_empty(), "these failed:\n{}", failed.join("\n"));
}
