//! The tables of Braack and Tews (2012), on optimal control. `scripts/papers` prints them with the others.

use crate::{harness::*, tables::*};

/// A block of the tables of Braack and Tews.
struct ControlRows {
    name: &'static str,
    degree: usize,
    /// The keys of the stabilization and of the approach.
    keys: [&'static str; 2],
    /// The reference speed, the constant of delta and that of gamma.
    constants: [f64; 3],
    /// The L2 errors of the state, the adjoint and one component of the control.
    from_level_3: [[f64; 3]; 5],
    /// `AtMostTimes` holds both ways.
    marks: [Mark; 3],
    /// The mark of the adjoint's and the control's last order, given the published one.
    order: fn(f64) -> Mark,
}

const LPS: [&str; 2] = ["discretization.stabilization=lps", "control.approach=discretize-optimize"];
const SUPG_OD: [&str; 2] = ["discretization.stabilization=supg", "control.approach=optimize-discretize"];
const SUPG_DO: [&str; 2] = ["discretization.stabilization=supg", "control.approach=discretize-optimize"];

const SUPG_ROWS: [ControlRows; 4] = [
    ControlRows {
        name: "Q1 OD",
        degree: 1,
        keys: SUPG_OD,
        constants: [1.0, 0.2, 0.2],
        from_level_3: [
            [2.65e-1, 2.68e-1, 1.89e-1],
            [1.50e-1, 1.50e-1, 1.06e-1],
            [6.62e-2, 6.62e-2, 4.68e-2],
            [2.42e-2, 2.42e-2, 1.71e-2],
            [8.15e-3, 8.15e-3, 5.76e-3],
        ],
        marks: [Mark::PerCent(2.0); 3],
        order: |_| Mark::Free,
    },
    ControlRows {
        name: "Q1 DO",
        degree: 1,
        keys: SUPG_DO,
        constants: [1.0, 0.2, 0.2],
        from_level_3: [
            [2.67e-1, 2.70e-1, 1.52e-1],
            [1.50e-1, 1.51e-1, 7.85e-2],
            [6.61e-2, 6.65e-2, 2.86e-2],
            [2.42e-2, 2.43e-2, 6.62e-3],
            [8.11e-3, 8.16e-3, 1.52e-3],
        ],
        marks: [Mark::PerCent(2.0), Mark::PerCent(2.0), Mark::PerCent(25.0)],
        order: |_| Mark::Free,
    },
    ControlRows {
        name: "Q2 OD",
        degree: 2,
        keys: SUPG_OD,
        constants: [1.0, 0.4, 0.4],
        from_level_3: [
            [1.91e-1, 1.89e-1, 1.34e-1],
            [9.86e-2, 9.77e-2, 6.91e-2],
            [4.05e-2, 4.00e-2, 2.83e-2],
            [1.06e-2, 1.03e-2, 7.32e-3],
            [1.69e-3, 1.55e-3, 1.09e-3],
        ],
        marks: [Mark::AtMostTimes(2.0); 3],
        order: |_| Mark::Free,
    },
    ControlRows {
        name: "Q2 DO",
        degree: 2,
        keys: SUPG_DO,
        constants: [1.0, 0.4, 0.4],
        from_level_3: [
            [1.89e-1, 2.20e-1, 9.01e-2],
            [9.74e-2, 1.29e-1, 4.49e-2],
            [4.01e-2, 7.54e-2, 2.59e-2],
            [1.05e-2, 3.76e-2, 1.31e-2],
            [1.66e-3, 1.48e-2, 5.27e-3],
        ],
        marks: [Mark::Free, Mark::AtMostTimes(1.5), Mark::AtMostTimes(2.5)],
        order: |_| Mark::AtMostTimes(1.6),
    },
];

const LPS_ROWS: [ControlRows; 2] = [
    ControlRows {
        name: "Q1",
        degree: 1,
        keys: LPS,
        constants: [1.0, 0.2, 0.2],
        from_level_3: [
            [2.70e-1, 2.77e-1, 1.96e-1],
            [1.58e-1, 1.60e-1, 1.13e-1],
            [7.20e-2, 7.25e-2, 5.12e-2],
            [2.48e-2, 2.48e-2, 1.76e-2],
            [6.46e-3, 6.48e-3, 4.58e-3],
        ],
        marks: [Mark::PerCent(5.0); 3],
        order: |_| Mark::Free,
    },
    ControlRows {
        name: "Q2",
        degree: 2,
        keys: LPS,
        constants: [2.0, 0.8, 0.4],
        from_level_3: [
            [2.00e-1, 2.04e-1, 1.44e-1],
            [9.24e-2, 9.31e-2, 6.58e-2],
            [3.08e-2, 3.09e-2, 2.18e-2],
            [6.28e-3, 6.29e-3, 4.44e-3],
            [7.80e-4, 7.81e-4, 5.53e-4],
        ],
        marks: [Mark::PerCent(15.0); 3],
        order: |published| Mark::AtLeast(0.85 * published),
    },
];

impl ControlRows {
    fn errors(&self, level: usize) -> [f64; 3] {
        let [speed, delta, gamma] = self.constants;
        let run = Run::job("papers/braack-tews").set(&self.keys).set(&[
            square(1 << level),
            format!("discretization.degree={}", self.degree),
            format!("discretization.reference_speed={speed}"),
            format!("discretization.weights.pressure={delta}"),
            format!("discretization.weights.streamline={delta}"),
            format!("discretization.weights.divergence={gamma}"),
            format!("exact.points={}", self.degree + 1),
        ]);
        run.finish();
        let [state, adjoint, control] =
            ["velocity", "adjoint", "control"].map(|field| run.figure(&format!("/errors/{field}_l2")));
        [state, adjoint, control / std::f64::consts::SQRT_2]
    }
}

fn control_errors(title: &str, blocks: &[ControlRows], finest: usize) {
    let mut table = Table::new(title, "published", ["state", "adjoint", "control"]);
    for block in blocks {
        let (published, mut computed) = (block.from_level_3, [[f64::NAN; 3]; 5]);
        for row in 0..=finest - 3 {
            table.row(&format!("{}, level {}", block.name, row + 3), || {
                computed[row] = block.errors(row + 3);
                std::array::from_fn(|field| {
                    match (published[row][field], computed[row][field], block.marks[field]) {
                        (printed, ours, Mark::AtMostTimes(factor)) if ours < printed => {
                            Entry(printed, ours, Mark::AtLeast(printed / factor))
                        }
                        (printed, ours, mark) => Entry(printed, ours, mark),
                    }
                })
            });
        }
        table.row(&format!("{}, the last order", block.name), || {
            std::array::from_fn(|field| {
                let [printed, ours] = [published, computed]
                    .map(|errors| (errors[finest - 4][field] / errors[finest - 3][field]).log2());
                Entry(printed, ours, if field == 0 { Mark::Free } else { (block.order)(printed) })
            })
        });
    }
    table.assert_passed();
}

fn control_with_supg(finest: usize) {
    let title = "Braack and Tews (2012), Table 1: L2 errors with SUPG, under optimize-discretize (OD) and discretize-optimize (DO).\n\
         Pass: Q1 2 %, but 25 % for DO's control; Q2 OD a factor of 2; Q2 DO 1.5 (adjoint) and 2.5 (control).\n\
         Q2 DO must lose its order: at most 1.6 times the published, which is less than Table 2 asks of LPS.";
    control_errors(title, &SUPG_ROWS, finest);
}

#[test]
fn braack_tews_table_1_in_part() {
    control_with_supg(5);
}

#[test]
#[ignore = "long"]
fn braack_tews_table_1() {
    control_with_supg(7);
}

fn control_with_lps(finest: usize) {
    let title = "Braack and Tews (2012), Table 2: L2 errors with LPS. Pass: Q1 5 %, Q2 15 %.\n\
         Q2 must keep its order: at least 0.85 times the published.";
    control_errors(title, &LPS_ROWS, finest);
}

#[test]
fn braack_tews_table_2_in_part() {
    control_with_lps(5);
}

#[test]
#[ignore = "long"]
fn braack_tews_table_2() {
    control_with_lps(7);
}
