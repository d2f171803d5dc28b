use crate::solver::{State, TimeLevel};

/// One number, with the value of a `function` at these `times`, the newest first.
pub fn history(times: &[f64], function: impl Fn(f64) -> f64) -> State {
    let level = |&time: &f64| TimeLevel {
        scalars: Vec::new(),
        time,
        pressure_time: time,
        values: vec![function(time)],
    };
    State {
        step: times.len() as u64 - 1,
        levels: times.iter().map(level).collect(),
        uniform_steps: Default::default(),
        reference_speed: 1.0,
        tuning: Default::default(),
        driving_force: 0.0,
        record: Default::default(),
        impulse: Vec::new(),
        cycle: 0,
        control: None,
    }
}

#[test]
fn three_uneven_levels_give_a_parabola_and_its_slope() {
    let (state, mut value) = (history(&[1.0, 0.7, 0.1], |t| 3.0 * t * t - t), [0.0]);
    state.extrapolate(3, |level| level.time, 2.0, 0, &mut value);
    assert!((value[0] - 10.0).abs() < 1e-13);
    state.write_rate(usize::MAX, 0, &mut value);
    assert!((value[0] - 5.0).abs() < 1e-13);
}

#[test]
fn a_level_without_a_pressure_is_left_out_of_its_guess() {
    let (mut state, mut value) = (history(&[2.0, 1.0, 0.0], |t| t * t), [0.0]);
    state.levels[2].pressure_time = f64::NAN;
    state.extrapolate(3, |level| level.pressure_time, 3.0, 0, &mut value);
    assert_eq!(value, [7.0]);
}
