//! Cycles of solving, estimating and refining.

use crate::{harness::*, tables::*};

/// Refines by the drag, and compares with uniform refinement, which must still miss at `refine`.
fn drag_by_goal(dimension: usize, reference: f64, scale: f64, per_cent: f64, refine: u32, ranks: usize) {
    let case = Run::job(&format!("cylinder{dimension}d-adaptive")).on(ranks);
    let cycles = case.finish().table("cycles.csv");
    let mut table = Table::new(
        &format!("The {dimension}D cylinder's drag by cycle. Pass: estimates within a factor 3."),
        "true",
        ["error"],
    );
    for (cycle, (goal, &estimate)) in cycles["goal"].iter().zip(&cycles["estimated_error"]).enumerate() {
        let error = reference - goal;
        table
            .row(&format!("{} unknowns", cycles["unknowns"][cycle]), || [Entry(error, estimate, Mark::Free)]);
        assert!((1.0 / 3.0..3.0).contains(&(estimate / error)));
    }
    let miss = |drag: f64| 100.0 * (drag / reference - 1.0).abs();
    assert!(miss(case.figure("/adaptation/goal")) < per_cent);

    let mesh =
        [format!("mesh.file='../meshes/cylinder{dimension}d-even.msh'"), format!("mesh.refine={refine}")];
    let uniform = Run::job(&format!("cylinder{dimension}d")).set(&mesh).on(ranks).finish();
    let (unknowns, missed) =
        (uniform.figure("/unknowns"), miss(scale * uniform.figure("/forces/cylinder/0")));
    println!("Uniform refinement misses by {missed:.3} % with {unknowns} unknowns.");
    // The next uniform mesh has nearly 2^dimension times as many.
    assert!(missed > per_cent && case.figure("/unknowns") < 0.9 * unknowns * f64::from(1 << dimension) / 4.0);
}

#[test]
fn a_goal_gives_the_2d_cylinder_s_drag_with_a_quarter_of_the_unknowns() {
    drag_by_goal(2, 5.57953523384, 500.0, 0.01, 4, 3);
}

#[test]
#[ignore = "long"]
fn validation_of_the_3d_cylinder_s_drag_by_a_goal() {
    drag_by_goal(3, 6.185333, 1.0 / 0.00082, 0.1, 3, 2);
}

/// A smooth flow with a layer, in a closed box.
const LAYER: &str = "
    mesh.box.cells = [8, 8]
    flow = { viscosity = 0.05, equations = 'oseen', convection = [1, 0], force = ['y', 'x'] }
    boundary.default.velocity = [0, 'exp(20*(x - 1))']
    output.probes.near = [0.93, 0.41]
    exact = { velocity = [0, 'exp(20*(x - 1))'], pressure = 'x*y' }";

#[test]
fn a_probe_s_error_is_estimated_and_cut() {
    let variants = [("v", 2), ("v", 1), ("p", 2)];
    check_each(variants, |&(field, pressure_degree)| {
        // The pressure is known up to its mean.
        let exact = if field == "v" { (20.0_f64 * -0.07).exp() } else { 0.93 * 0.41 - 0.25 };
        let keys = [
            format!("adapt={{cycles=5, goal={{probe='near', field='{field}'}}}}"),
            format!("discretization.pressure_degree={pressure_degree}"),
        ];
        let cycles = Run::text(LAYER).set(&keys).on(3).finish().table("cycles.csv");
        let errors: Vec<f64> = cycles["goal"].iter().map(|goal| exact - goal).collect();
        let ratios: Vec<f64> =
            cycles["estimated_error"].iter().zip(&errors).map(|(estimate, error)| estimate / error).collect();
        assert!(
            (1.0 / 3.0..3.0).contains(&ratios[0]) && errors[5].abs() < 0.1 * errors[0].abs(),
            "{errors:?} {ratios:?}"
        );
    });
}

#[test]
fn the_fluctuations_find_a_layer_on_any_ranks() {
    let case = Run::text(LAYER);
    let uniform = case.set(&[square(64)]).anew().finish();
    let [alone, shared] =
        [1, 3].map(|ranks| case.set(&["adapt={cycles=3, fraction=0.99}"]).anew().on(ranks).finish());
    assert_eq!(alone.table("cycles.csv")["cells"], shared.table("cycles.csv")["cells"]);
    let share = |figure: &str| shared.figure(figure) / uniform.figure(figure);
    let shares = ["/unknowns", "/errors/velocity_h1"].map(share);
    assert!(shares[0] < 0.4 && shares[1] < 1.5, "{shares:?}");
}

#[test]
fn cycles_resume_after_any_step_on_other_ranks_and_can_be_extended() {
    let case = Run::job("cylinder2d-adaptive").set(&["adapt={cycles=2, goal.force='cylinder'}"]);
    let (uncut, cut) = (case.finish(), case.in_folder("cut").resume());
    let first = cut.set(&["adapt.cycles=1"]);
    for step in 1..uncut.table("cycles.csv")["step"][1] as usize {
        first.on(1 + step % 3).petsc(&format!("-ts_max_steps {step}")).command("run").output().unwrap();
    }
    first.finish();
    cut.on(2).finish().finish();
    let [whole, pieced] = [&uncut, &cut].map(|run| run.table("cycles.csv"));
    assert_eq!(whole["cells"], pieced["cells"]);
    assert!(distance(&whole["goal"], &pieced["goal"]) < 1e-8);
    cut.set(&["mesh.refine=2"]).is_refused(&["cannot resume", "mesh.refine"]);
    let series: serde_json::Value =
        serde_json::from_slice(&std::fs::read(cut.folder.join("fields.hdf.series")).unwrap()).unwrap();
    let times: Vec<_> =
        series["files"].as_array().unwrap().iter().map(|file| file["time"].as_f64().unwrap()).collect();
    assert!(times.len() >= 3 && times.windows(2).all(|pair| pair[0] < pair[1]), "{times:?}");
    cut.plot(&[], 0);
    assert!(cut.folder.join("plots/cycles.png").exists());
}

#[test]
fn a_limit_that_ends_the_cycles_early_is_reported() {
    let run = Run::job("cylinder2d-adaptive").set(&["adapt.max_unknowns=2500"]);
    let text = run.exits(0);
    assert!(
        text.contains("warning: the estimated error is still above") && run.figure("/unknowns") <= 2500.0,
        "{text}"
    );
}

#[test]
fn what_cannot_be_adapted_is_refused() {
    let case = Run::job("cylinder2d-adaptive");
    let refusals: [(&str, &[&str]); 9] = [
        ("time={end=1, step=1}", &["adapt", "only a steady flow"]),
        ("discretization.stabilization=supg", &["adapt", "two-level"]),
        ("discretization.form=gradient", &["adapt.goal", "adjoint"]),
        ("discretization.degree=5", &["adapt.goal", "degree under 5"]),
        ("adapt={tolerance=1}", &["adapt.tolerance", "only a goal"]),
        ("adapt.fraction=0", &["adapt.fraction", "above 0"]),
        ("adapt.goal={force='outlet'}", &["adapt.goal.force", "wall"]),
        ("adapt.goal={force='cylinder', direction=[0, 0]}", &["adapt.goal.direction", "zero"]),
        ("adapt.goal={probe='nose', field='p'}", &["adapt.goal.probe", "no such point"]),
    ];
    check_each(refusals, |(key, parts)| case.set(&[key]).is_refused(parts));
}
