//! All that a time step depends on. A checkpoint holds exactly this, which makes a restart exact.

/// The flow at one time.
#[derive(Clone, Debug)]
pub struct TimeLevel {
    pub time: f64,
    /// Half a step earlier under Crank-Nicolson. NaN for the initial field, which has no pressure.
    pub pressure_time: f64,
    pub values: Vec<f64>,
}

/// A run of equal steps. Times are counted from its start, so that rounding does not add up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cadence {
    pub first_step: u64,
    pub start_time: f64,
    pub step_size: f64,
}

/// The coefficients that the preconditioner was built for. It is kept while the true ones stay near.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tuning {
    pub mass: f64,
    pub viscosity: f64,
    pub reference_speed: f64,
}

#[derive(Clone, Debug)]
pub struct State {
    pub step: u64,
    /// The newest first.
    pub levels: Vec<TimeLevel>,
    pub cadence: Cadence,
    /// The speed in the pressure's weight.
    pub reference_speed: f64,
    pub tuning: Tuning,
}

impl Tuning {
    pub fn serves(self, wanted: Self) -> bool {
        let near = |have: f64, want: f64| have <= 1.15 * want && want <= 1.15 * have;
        near(self.mass, wanted.mass)
            && near(self.viscosity, wanted.viscosity)
            && near(self.reference_speed, wanted.reference_speed)
    }
}

impl State {
    pub fn time(&self) -> f64 {
        self.levels[0].time
    }

    /// Writes the polynomial through the newest `count` levels, or as many as there are, at `time`.
    /// `clock` gives a level's time; one whose clock is NaN counts only if it stands alone.
    pub fn extrapolate(
        &self,
        count: usize,
        clock: fn(&TimeLevel) -> f64,
        time: f64,
        start: usize,
        target: &mut [f64],
    ) {
        let timed = self.levels.iter().take(count).take_while(|level| !clock(level).is_nan());
        let levels = &self.levels[..timed.count().max(1)];
        target.fill(0.0);
        for (index, level) in levels.iter().enumerate() {
            let others = levels.iter().enumerate().filter(|&(other, _)| other != index);
            let weight: f64 =
                others.map(|(_, other)| (time - clock(other)) / (clock(level) - clock(other))).product();
            target
                .iter_mut()
                .zip(&level.values[start..])
                .for_each(|(target, value)| *target += weight * value);
        }
    }

    /// The time derivative of the polynomial through all levels, at the newest.
    pub fn write_rate(&self, rate: &mut [f64]) {
        let (newest, older) = (&self.levels[0], &self.levels[1..]);
        rate.fill(0.0);
        for level in older {
            let others = older.iter().filter(|other| other.time != level.time);
            let weight =
                others.map(|other| (newest.time - other.time) / (level.time - other.time)).product::<f64>()
                    / (level.time - newest.time);
            let changes = level.values.iter().zip(&newest.values).map(|(old, new)| old - new);
            rate.iter_mut().zip(changes).for_each(|(rate, change)| *rate += weight * change);
        }
    }

    /// Velocity and pressure, both at the newest level's time.
    pub fn write_flow(&self, velocity_length: usize, flow: &mut [f64]) {
        flow.copy_from_slice(&self.levels[0].values);
        if self.levels[0].pressure_time < self.time() {
            self.extrapolate(
                2,
                |level| level.pressure_time,
                self.time(),
                velocity_length,
                &mut flow[velocity_length..],
            );
        }
    }
}
