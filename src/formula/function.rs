//! A caller's closure, which formulas use by its name.

use std::{fmt, panic::AssertUnwindSafe, sync::Arc};

/// It takes a block of points, so that the closure is inlined in the loop over them.
type OnBlock = dyn Fn(&[[f64; 3]], f64, &mut [f64]) + Send + Sync;

pub struct Function {
    pub name: String,
    pub depends_on_time: bool,
    /// A closure gives values and keeps no state of ours, so its panic leaves nothing half changed.
    on_block: AssertUnwindSafe<Box<OnBlock>>,
}

pub type Functions = Vec<Arc<Function>>;

impl Function {
    pub fn new(
        name: &str,
        depends_on_time: bool,
        value: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static,
    ) -> Arc<Self> {
        let on_block = move |points: &[[f64; 3]], time: f64, values: &mut [f64]| {
            values.iter_mut().zip(points).for_each(|(entry, &point)| *entry = value(point, time));
        };
        Arc::new(Self { name: name.into(), depends_on_time, on_block: AssertUnwindSafe(Box::new(on_block)) })
    }

    pub fn evaluate(&self, points: &[[f64; 3]], time: f64, values: &mut [f64]) {
        (self.on_block.0)(points, time, values);
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}
