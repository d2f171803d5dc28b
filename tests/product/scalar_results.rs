//! Scalars in a run's results, and in its checkpoints.

use crate::{harness::*, tables::check_each};

/// Two scalars in a channel, with every kind of result.
fn mixed() -> Run {
    Run::text(
        "mesh.box = { cells = [8, 6], max = [2, 1] }
        flow = { viscosity = '0.01*exp(-T)*(1 + shear_rate^2)^-0.2', force = [0.2, 0], initial = ['4*y*(1 - y)', 0] }
        boundary = { xmin.periodic = 'xmax', default = 'wall' }
        scalars.T = { diffusivity = 0.01, buoyancy = [0, 2], initial = '1 - y + 0.1*sin(pi*x)', boundary = { ymin.value = 1, ymax.value = 0 } }
        scalars.c = { diffusivity = 1e-4, initial = 'x < 1', damp_overshoots = true, boundary.ymin = { transfer = 0.1, ambient = 't' } }
        time = { end = 0.8, step = 0.05 }
        checkpoint = { every = 0.2, keep = 9 }
        statistics = { start = 0.1, profiles.across = { from = [1, 0], to = [1, 1], points = 5 } }
        [output]
        fields_every = 0.4
        fluxes = ['ymin', 'ymax']
        surfaces = ['ymin']
        probes.A = [1, 0.5]
        lines.slant = { from = [0, 0], to = [2, 1], points = 5 }",
    )
}

#[test]
fn a_resumed_run_gives_the_same_bits() {
    let variants: [&[&str]; 4] = [
        &[],
        &["time={end=0.8}"],
        &["time.scheme=crank-nicolson"],
        &["time.scheme=bdf3", "mesh.box.shape=simplex"],
    ];
    check_each(variants, |&variant| {
        let case = mixed().set(variant).on(3);
        let (whole, cut) = (case.anew().finish(), case.anew().finish());
        cut.checkpoints()[2..].iter().for_each(|&step| std::fs::remove_file(cut.checkpoint(step)).unwrap());
        cut.resume().finish().assert_same_results(&whole);
        assert_eq!(cut.table("profile.csv"), whole.table("profile.csv"));
    });
}

#[test]
fn each_result_has_the_scalars_and_they_agree_with_each_other() {
    let run = mixed().on(3).finish();
    let header = std::fs::read_to_string(run.folder.join("lines/slant.csv")).unwrap();
    assert!(header.starts_with("x,y,u,v,p,u_mean,v_mean,p_mean,u_rms,v_rms,p_rms,uu,vv,pp,uv,T,c,T_mean,T_rms,uT,vT,c_mean,c_rms,uc,vc\n"));
    let (line, wall) = (run.table("lines/slant.csv"), run.table("surfaces/ymin.csv"));
    let integral =
        |column: &str| wall["area"].iter().zip(&wall[column]).map(|(area, value)| area * value).sum::<f64>();
    assert!(distance(&wall["T"], &vec![1.0; wall["T"].len()]) < 1e-10);
    // The statistics begin after two steps, and weigh all later ones alike.
    let later = |column: &str| run.history(column)[3..].to_vec();
    for name in ["T", "c"] {
        assert!((line[name][2] - run.figure(&format!("/probes/A/{name}"))).abs() < 1e-13);
        assert!(
            (integral(&format!("{name}_flux")) - run.figure(&format!("/scalar_fluxes/{name}/ymin"))).abs()
                < 1e-11
        );
        assert!(
            (integral(&format!("{name}_flux_mean")) - mean(&later(&format!("{name}_flux_ymin")))).abs()
                < 1e-11
        );
        let (values, rising) = (later(&format!("probe_A_{name}")), later("probe_A_v"));
        let covariance = |other: &[f64]| {
            mean(&values.iter().zip(other).map(|(a, b)| a * b).collect::<Vec<_>>())
                - mean(&values) * mean(other)
        };
        let found = [format!("{name}_mean"), format!("{name}_rms"), format!("v{name}")]
            .map(|column| line[&column][2]);
        assert!(distance(&found, &[mean(&values), covariance(&values).sqrt(), covariance(&rising)]) < 1e-10);
        assert!(run.figure(&format!("/statistics/scalar_fluxes/{name}/ymin/mean")).is_finite());
    }
    let (profile, station) = (run.table("profile.csv"), run.table("profiles/across.csv"));
    assert!(
        (profile["T_mean"][6] - station["T_mean"][2]).abs() < 1e-3
            && (profile["vT"][6] / station["vT"][2] - 1.0).abs() < 0.05
    );
    let arrays = |file: &str| {
        hdf5::File::open(run.folder.join(file))
            .unwrap()
            .group("VTKHDF/PointData")
            .unwrap()
            .member_names()
            .unwrap()
    };
    assert!(
        ["T", "c", "viscosity"]
            .iter()
            .all(|name| arrays("fields/step-00000016.vtkhdf").contains(&name.to_string()))
    );
    assert!(arrays("statistics.vtkhdf").contains(&"c_turbulent_flux".into()));
    run.plot(&[], 0);
    for picture in [
        "slice-T",
        "slice-c",
        "line-slant-T",
        "profile-T-flux",
        "surface-ymin-c-flux",
        "fluxes-T",
        "range-c",
        "probes-T",
    ] {
        assert!(run.folder.join(format!("plots/{picture}.png")).exists(), "{picture}");
    }
    run.plot(&["--field", "T", "--mean"], 0);
    assert!(run.plot(&["--field", "S"], 2).contains("T, c"));
}

#[test]
fn the_budget_of_an_unsteady_scalar_closes_to_the_solver_s_tolerance() {
    check_each(["implicit-euler", "bdf2", "bdf3"], |scheme| {
        let run = mixed()
            .set(&[
                &format!("time.scheme={scheme}"),
                "solver.tolerance=1e-9",
                "scalars.T.source=y",
                "flow.viscosity=0.01",
            ])
            .finish();
        let term = |name: &str| run.figure(&format!("/scalars/T/budget/{name}"));
        let outflow = run.figure("/scalar_fluxes/T/ymin") + run.figure("/scalar_fluxes/T/ymax");
        assert!((term("source") - 1.0).abs() < 1e-13 && (term("outflow") - outflow).abs() < 1e-13);
        assert!(term("storage") > 0.5 && term("imbalance").abs() < 1e-9, "{}", term("imbalance"));
    });
}

#[test]
fn a_run_that_starts_from_another_keeps_its_scalars_and_may_add_one() {
    let first = Run::job("heated-cavity")
        .set(&[&square(8), "parameters.Ra=1e4", "output.probes.A=[0.2, 0.3]"])
        .finish();
    let added = ["scalars.D={diffusivity=0.01, initial='x'}", "time.end=0"];
    first.set(&["scalars.D={diffusivity=0.01}"]).resume().is_refused(&[
        "its scalars are T",
        "D, T",
        "flow.initial",
    ]);
    let start = format!("flow.initial='{}'", first.checkpoint(first.figure("/steps") as u64).display());
    let second = first.set(&added).set(&[start, square(16)]).anew().on(3).finish();
    assert!((second.figure("/probes/A/T") - first.figure("/probes/A/T")).abs() < 1e-3);
    assert!((second.figure("/probes/A/D") - 0.2).abs() < 1e-13);
}

#[test]
fn an_adaptive_run_refines_a_scalar_s_layer_in_a_uniform_stream() {
    let case = Run::text(
        "mesh.box.cells = [8, 8]
        flow.viscosity = 1
        boundary.default.velocity = [1, 0]
        scalars.T = { diffusivity = 0.01, boundary = { xmin.value = 0, xmax.value = 1 } }
        exact.scalars.T = 'exp(100*(x - 1))'",
    );
    let [coarse, adapted] = [&[][..], &["adapt={cycles=6}"]]
        .map(|variant| case.set(variant).anew().on(3).finish().figure("/errors/T_l2"));
    assert!(adapted < 0.1 * coarse, "{coarse}, {adapted}");
}
