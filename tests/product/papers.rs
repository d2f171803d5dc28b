//! The tables and figures of the papers that `jobs/papers` cites. `scripts/papers` prints them whole;
//! a test named `in_part` takes only the quick rows.

use crate::{harness::*, tables::*, validation::SQUARE_EXTREMA};
use std::ops::RangeInclusive;

/// The velocity's in H1 and L2, and the pressure's.
fn errors(run: &Run) -> [f64; 3] {
    ["velocity_h1", "velocity_l2", "pressure_l2"].map(|norm| run.figure(&format!("/errors/{norm}")))
}

fn at_the_end(run: &Run, column: &str) -> f64 {
    run.history(column).pop().unwrap()
}

#[test]
fn braack_lube_figure_3_2() {
    let pressure_error = |method: &str, constant: f64| {
        let keys =
            [format!("discretization.{method}"), format!("discretization.weights.pressure={constant}")];
        Run::job("papers/braack-lube-stokes").set(&keys).finish().figure("/errors/pressure_l2")
    };
    let mut table = Table::new(
        "Braack and Lube (2009), Figure 3.2: the pressure's error, of which only curves are published.\n\
         Pass: from alpha0 = 1 on, PSPG's is at least 10 times that of LPS; up to 10, that of LPS grows at most 5 times.",
        "at first",
        ["LPS (3.8)", "PSPG", "PSPG / LPS"],
    );
    let mut first = None;
    for alpha in [1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3] {
        table.row(&format!("alpha0 = {alpha}"), || {
            // Our weight has h^2 / 6 where the paper's has h^2.
            let [lps, pspg] =
                ["stabilization=lps", "stabilization=supg"].map(|method| pressure_error(method, 6.0 * alpha));
            let [first_lps, first_pspg] = *first.get_or_insert([lps, pspg]);
            [
                Entry(first_lps, lps, if alpha <= 10.0 { Mark::AtMostTimes(5.0) } else { Mark::Free }),
                Entry(first_pspg, pspg, Mark::Free),
                Entry(f64::NAN, pspg / lps, if alpha >= 1.0 { Mark::AtLeast(10.0) } else { Mark::Free }),
            ]
        });
    }
    table.assert_passed();
}

/// The pressure's degree; tau0, mu0 and alpha0; the errors. The printed row of Q2/Q2 with no
/// stabilization is left out, because its matrix is singular.
const OSEEN_ROWS: [(usize, [f64; 3], [f64; 4]); 8] = [
    (1, [0.0, 0.0, 0.0], [2.56e-1, 5.42e-4, 2.02e-1, 2.31e-4]),
    (1, [0.0562, 0.5623, 0.0], [1.91e-3, 6.20e-6, 1.66e-4, 8.06e-5]),
    (1, [0.0, 0.5623, 0.0], [2.61e-3, 7.42e-6, 1.72e-4, 8.05e-5]),
    (1, [3.1623, 0.0, 0.0], [1.87e-2, 7.50e-5, 1.56e-2, 1.08e-4]),
    (2, [0.0, 0.0, 0.0178], [1.65e-2, 3.48e-5, 9.37e-3, 6.96e-6]),
    (2, [0.0562, 1.0, 0.0178], [9.30e-4, 2.85e-6, 2.14e-4, 4.31e-6]),
    (2, [0.0562, 0.0, 0.0178], [1.77e-3, 4.18e-6, 1.46e-3, 3.25e-6]),
    (2, [0.0, 5.6234, 0.0178], [3.26e-3, 7.20e-6, 2.00e-4, 7.56e-6]),
];

fn oseen_errors(rows: &[(usize, [f64; 3], [f64; 4])]) {
    let mut table = Table::new(
        "Braack and Lube (2009), Table 4.1: errors on 64^2 distorted cells. Pass: at most 3 times the published.",
        "published",
        ["velocity, H1", "velocity, L2", "divergence", "pressure"],
    );
    for &(pressure_degree, [tau, mu, alpha], published) in rows {
        table.row(&format!("Q2/Q{pressure_degree}, tau0 = {tau}, mu0 = {mu}, alpha0 = {alpha}"), || {
            let run = Run::job("papers/braack-lube-oseen").set(&[
                format!("discretization.pressure_degree={pressure_degree}"),
                format!("discretization.weights.streamline={tau}"),
                format!("discretization.weights.divergence={mu}"),
                format!("discretization.weights.pressure={alpha}"),
            ]);
            let [h1, l2, pressure] = errors(&run.finish());
            let computed = [h1, l2, at_the_end(&run, "divergence"), pressure];
            std::array::from_fn(|index| Entry(published[index], computed[index], Mark::AtMostTimes(3.0)))
        });
    }
    table.assert_passed();
}

#[test]
fn braack_lube_table_4_1_in_part() {
    oseen_errors(&OSEEN_ROWS[1..2]);
}

#[test]
#[ignore = "long"]
fn braack_lube_table_4_1() {
    oseen_errors(&OSEEN_ROWS);
}

fn convergence_in_the_degree(meshes: &[usize]) {
    let mut table = Table::new(
        "Braack and Lube (2009), Figure 4.1: Taylor-Hood's errors, of which only curves are published.\n\
         Pass: each degree leaves at most a third of the error of the one below.",
        "one below",
        ["velocity, H1", "pressure"],
    );
    for &cells in meshes {
        let mut below = [f64::NAN; 2];
        for degree in 2..=5 {
            table.row(&format!("Q{degree}/Q{}, {cells}^2 cells", degree - 1), || {
                let run = Run::job("papers/braack-lube-oseen").set(&[
                    square(cells),
                    format!("discretization.degree={degree}"),
                    format!("discretization.pressure_degree={}", degree - 1),
                ]);
                let [h1, _, pressure] = errors(&run.finish());
                let mark = if degree == 2 { Mark::Free } else { Mark::AtMostTimes(1.0 / 3.0) };
                let entries = [Entry(below[0], h1, mark), Entry(below[1], pressure, mark)];
                below = [h1, pressure];
                entries
            });
        }
    }
    table.assert_passed();
}

#[test]
fn braack_lube_figure_4_1_in_part() {
    convergence_in_the_degree(&[8]);
}

#[test]
#[ignore = "long"]
fn braack_lube_figure_4_1() {
    convergence_in_the_degree(&[8, 16]);
}

/// Re, and u_min, y_min, v_max, x_max, v_min and x_min in rows a), on 32^2 cells, and b), on 256^2.
const CAVITY_ROWS: [(usize, [[f64; 6]; 2]); 3] = [
    (
        1000,
        [
            [-0.38512, 0.17578, 0.37404, 0.16016, -0.52295, 0.9062],
            [-0.38857, 0.17188, 0.37692, 0.15625, -0.52701, 0.91016],
        ],
    ),
    (
        3200,
        [
            [-0.42407, 0.09766, 0.42290, 0.10156, -0.55544, 0.94531],
            [-0.43588, 0.09375, 0.43298, 0.09766, -0.56791, 0.94922],
        ],
    ),
    (
        7500,
        [
            [-0.43940, 0.07031, 0.43749, 0.07813, -0.56560, 0.96484],
            [-0.45479, 0.06250, 0.45837, 0.06641, -0.58045, 0.96484],
        ],
    ),
];

/// In the order of `CAVITY_ROWS`.
fn extrema(run: &Run) -> [f64; 6] {
    let find = |line: &str, component: &str, axis: &str, extreme: fn(&[f64]) -> f64| {
        let line = run.table(&format!("lines/{line}.csv"));
        let value = extreme(&line[component]);
        [value, line[axis][line[component].iter().position(|&other| other == value).unwrap()]]
    };
    let found = [
        find("vertical", "u", "y", smallest),
        find("horizontal", "v", "x", largest),
        find("horizontal", "v", "x", smallest),
    ];
    found.as_flattened().try_into().unwrap()
}

/// Each run is a row of `CAVITY_ROWS`, the pressure's degree, the cells a side, and the mark in per cent.
fn cavity_extrema(runs: &[(usize, usize, usize, f64)]) {
    let mut table = Table::new(
        "Braack and Lube (2009), Table 5.1: the cavity's extrema and their places, against row b).\n\
         At Re = 1000 the extrema are those of Botella and Peyret (1998), and the mesh is uniform; beyond, it is graded.",
        "published",
        ["u_min", "y_min", "v_max", "x_max", "v_min", "x_min"],
    );
    for &(row, pressure_degree, cells, mark) in runs {
        let (reynolds, [coarse, mut fine]) = CAVITY_ROWS[row];
        let mut run = Run::job("papers/braack-lube-cavity").set(&[
            square(cells),
            format!("parameters.Re={reynolds}"),
            format!("discretization.pressure_degree={pressure_degree}"),
        ]);
        if reynolds == 1000 {
            (0..3).for_each(|index| fine[2 * index] = SQUARE_EXTREMA[index]);
        } else {
            run = run.set(&["mesh.box.stretch=[1.5,1.5]"]);
        }
        let label = format!("Re = {reynolds}, Q2/Q{pressure_degree}, {cells}^2 cells");
        let beside = |published: [f64; 6], mark: Mark| {
            let computed = extrema(&run);
            std::array::from_fn(|index| {
                Entry(published[index], computed[index], [mark, Mark::Free][index % 2])
            })
        };
        table.row(&format!("{label}; pass: {mark} %"), || {
            run.finish();
            beside(fine, Mark::PerCent(mark))
        });
        if (pressure_degree, cells) == (1, 32) {
            table.row(&format!("{label}; against row a)"), || beside(coarse, Mark::Free));
        }
    }
    table.assert_passed();
}

const COARSE_CAVITIES: [(usize, usize, usize, f64); 2] = [(0, 2, 32, 0.5), (0, 1, 32, 2.0)];

#[test]
fn braack_lube_table_5_1_in_part() {
    cavity_extrema(&COARSE_CAVITIES);
}

#[test]
#[ignore = "long"]
fn braack_lube_table_5_1() {
    let fine = [(0, 2, 64, 0.05), (0, 1, 64, 0.6)];
    let graded = [(1, 2, 64, 1.0), (1, 1, 64, 1.0), (2, 2, 64, 1.0), (2, 1, 64, 1.0)];
    cavity_extrema(&[&COARSE_CAVITIES[..], &fine, &graded].concat());
}

fn navier_stokes_orders(forms: &[(&str, &str)]) {
    let mut table = Table::new(
        "Braack and Burman (2006), Table 7.1: orders from 32^2 to 64^2 uniform cells. Pass: 1.6, 2.6 and 2.",
        "published",
        ["velocity, H1", "velocity, L2", "pressure"],
    );
    for (form, equation) in forms {
        table.row(&format!("{form} ({equation})"), || {
            let case =
                Run::job("papers/braack-burman-convergence").set(&[format!("discretization.form={form}")]);
            let [coarse, fine] = [32, 64].map(|cells| errors(&case.set(&[square(cells)]).anew().finish()));
            [(0, 2.0, 1.6), (1, 3.0, 2.6), (2, 2.0, 2.0)].map(|(norm, published, least)| {
                Entry(published, (coarse[norm] / fine[norm]).log2(), Mark::AtLeast(least))
            })
        });
    }
    table.assert_passed();
}

#[test]
fn braack_burman_table_7_1_in_part() {
    navier_stokes_orders(&[("gradient", "3.2")]);
}

#[test]
#[ignore = "long"]
fn braack_burman_table_7_1() {
    navier_stokes_orders(&[("gradient", "3.2"), ("streamline", "5.1"), ("coarser-mesh", "5.3")]);
}

/// The finished run with gamma = jump h^power, and its mark.
fn crouzeix_raviart(level: usize, jump: i32, power: i32) -> (Run, Mark) {
    let run = Run::job("papers/franca-john-matthies-tobiska").set(&[
        square(1 << level),
        format!("discretization.weights.jump={jump}"),
        format!("discretization.weights.jump_power={power}"),
    ]);
    (run.finish(), Mark::PerCent(if level < 7 { 0.5 } else { 2.0 }))
}

fn weak_jump_penalties(levels: RangeInclusive<usize>) {
    const FROM_LEVEL_3: [[f64; 4]; 5] = [
        [3.057e-1, 2.790e-1, 2.211e-1, 2.185e-1],
        [5.899e-1, 2.625e-1, 3.377e-1, 1.601e-1],
        [1.083, 2.487e-1, 4.549e-1, 1.077e-1],
        [1.748, 2.166e-1, 5.336e-1, 6.433e-2],
        [2.205, 1.474e-1, 5.486e-1, 3.410e-2],
    ];
    let mut table = Table::new(
        "Franca, John, Matthies and Tobiska (2007), Table 5.1: errors. Pass: 0.5 %, and 2 % on level 7.",
        "published",
        ["gamma = 0, H1", "gamma = 0, pressure", "gamma = 1, H1", "gamma = 1, pressure"],
    );
    for level in levels {
        table.row(&format!("level {level}"), || {
            let pairs = [0, 1].map(|jump| {
                let (run, mark) = crouzeix_raviart(level, jump, 0);
                let [h1, _, pressure] = errors(&run);
                [(h1, mark), (pressure, mark)]
            });
            std::array::from_fn(|index| {
                let (computed, mark) = pairs.as_flattened()[index];
                Entry(FROM_LEVEL_3[level - 3][index], computed, mark)
            })
        });
    }
    table.assert_passed();
}

#[test]
fn franca_john_matthies_tobiska_table_5_1_in_part() {
    weak_jump_penalties(3..=5);
}

#[test]
#[ignore = "long"]
fn franca_john_matthies_tobiska_table_5_1() {
    weak_jump_penalties(3..=7);
}

fn the_full_jump_penalty(levels: RangeInclusive<usize>) {
    const FROM_LEVEL_3: [[f64; 3]; 5] = [
        [8.610e-2, 1.176e-1, 1.179],
        [5.332e-2, 4.389e-2, 4.409e-1],
        [2.775e-2, 1.776e-2, 1.789e-1],
        [1.386e-2, 8.196e-3, 8.270e-2],
        [6.895e-3, 4.053e-3, 4.090e-2],
    ];
    let mut table = Table::new(
        "Franca, John, Matthies and Tobiska (2007), Table 5.2: errors with gamma = 1 / h. Pass: 0.5 %, and 2 % on level 7.\n\
         The triple norm's jump and streamline parts are stabilization_dissipation: those of the solution, not of its error.",
        "published",
        ["velocity, H1", "pressure", "triple norm"],
    );
    let (viscosity, reaction) = (1e-3, 100.0);
    for level in levels {
        table.row(&format!("level {level}"), || {
            let (run, mark) = crouzeix_raviart(level, 1, -1);
            let [h1, l2, pressure] = errors(&run);
            let squared = viscosity * h1.powi(2)
                + reaction * l2.powi(2)
                + (viscosity + reaction) * pressure.powi(2)
                + at_the_end(&run, "stabilization_dissipation");
            let computed = [h1, pressure, squared.sqrt()];
            std::array::from_fn(|index| Entry(FROM_LEVEL_3[level - 3][index], computed[index], mark))
        });
    }
    table.assert_passed();
}

#[test]
fn franca_john_matthies_tobiska_table_5_2_in_part() {
    the_full_jump_penalty(3..=5);
}

#[test]
#[ignore = "long"]
fn franca_john_matthies_tobiska_table_5_2() {
    the_full_jump_penalty(3..=7);
}
