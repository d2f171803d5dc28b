//! Seeded draws that are the same on every machine and with every version of the dependencies.

/// SplitMix64.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * ((bits ^ (bits >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform(0.0, 1.0) < probability
    }

    /// Repeat a choice to make it likelier.
    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.uniform(0.0, choices.len() as f64) as usize].clone()
    }

    /// Uniform between `low` and `high` with this probability, and otherwise zero.
    pub fn sometimes(&mut self, probability: f64, low: f64, high: f64) -> f64 {
        if self.chance(probability) { self.uniform(low, high) } else { 0.0 }
    }

    /// The images of the axes under a rotation. In 2D it is about z.
    pub fn rotation(&mut self, dimension: usize) -> [[f64; 3]; 3] {
        let mut axes = UNTURNED;
        for (first, second) in [(0, 1), (1, 2), (0, 1)].into_iter().take(2 * dimension - 3) {
            let (sin, cos) = self.uniform(0.0, std::f64::consts::TAU).sin_cos();
            for axis in &mut axes {
                (axis[first], axis[second]) =
                    (cos * axis[first] - sin * axis[second], sin * axis[first] + cos * axis[second]);
            }
        }
        axes
    }
}

pub const UNTURNED: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
