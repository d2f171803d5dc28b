use super::*;
use crate::parallel::testing::passes;

const CHANNEL: &str = r#"
mesh.box = { cells = [8, 4], max = [2, 1] }
flow.viscosity = 0.05
boundary = { xmin.velocity = ["inflow", 0], xmax = "outflow", default = "wall" }
time = { end = 1, step = 0.1 }
output.probes.P = [0.7, 0.4]
"#;

fn channel() -> Case {
    Case::from_toml(CHANNEL).function("inflow", |[_, y, _], t| y * (1.0 - y) * t)
}

/// Runs `body` on three ranks, with a folder for the results.
fn with_runtime(body: impl FnOnce(&Runtime, PathBuf)) {
    passes(3, |mpi| {
        let folder = tempfile::tempdir().unwrap();
        let shared = mpi.world().share(|| Ok(folder.path().join("run"))).unwrap();
        body(&Runtime::start(&[]).unwrap(), shared);
    });
}

#[test]
fn a_case_with_closures_may_still_cross_threads() {
    fn accepts(_: impl Send + Sync + Clone + std::panic::UnwindSafe + std::panic::RefUnwindSafe) {}
    accepts(channel());
}

#[test]
fn one_rank_stops_a_run_that_restarts_to_the_same_end_as_one_with_a_formula() {
    with_runtime(|runtime, folder| {
        let plain = Case::from_toml(CHANNEL.replace("inflow", "y * (1 - y) * t"));
        let whole = runtime.run(&plain, &folder, Start::Overwrite).unwrap();
        let (mut seen, mut last) = (Vec::new(), Vec::new());
        let mut observe = |step: &mut Step| {
            seen.push((step.number(), step.time()));
            last = step.sample(&[[3.0, 0.5, 0.0], [f64::NAN; 3], [0.7, 0.4, 9.0]])?;
            assert_eq!(step.is_last(), step.number() == 10);
            if step.number() == 4 && runtime.rank() == 1 {
                step.stop();
            }
            Ok(())
        };
        let first = runtime.run_with(&channel(), &folder, Start::Overwrite, &mut observe).unwrap();
        assert_eq!((first.status(), first.number("/steps")), (Status::Stopped, Some(4.0)));
        let second = runtime.run_with(&channel(), &folder, Start::Resume, &mut observe).unwrap();
        assert_eq!(second.status(), Status::Finished);
        assert_eq!(seen, (1..=10).map(|step| (step, step as f64 / 10.0)).collect::<Vec<_>>());
        let [None, None, Some(sample)] = last[..] else { panic!("{last:?}") };
        let probe = ["velocity/0", "velocity/1", "pressure"]
            .map(|key| whole.number(&format!("/probes/P/{key}")).unwrap());
        assert_eq!((sample.velocity, sample.pressure), ([probe[0], probe[1], 0.0], probe[2]));
    });
}

#[test]
fn samples_follow_an_adapted_mesh() {
    with_runtime(|runtime, folder| {
        let case = Case::from_toml(CHANNEL.replace("time = { end = 1, step = 0.1 }", "adapt.cycles = 2"))
            .steady_function("inflow", |[_, y, _]| (y * (1.0 - y)).powi(2));
        let mut last = None;
        let observe = |step: &mut Step| step.sample(&[[0.7, 0.4, 0.0]]).map(|samples| last = samples[0]);
        let summary = runtime.run_with(&case, folder, Start::Overwrite, observe).unwrap();
        assert_eq!(summary.number("/adaptation/cycle"), Some(2.0));
        assert_eq!(last.map(|sample| sample.pressure), summary.number("/probes/P/pressure"));
    });
}

#[test]
fn mistakes_with_closures_and_samples_are_errors_on_every_rank() {
    with_runtime(|runtime, folder| {
        let refusal = |case: Case, observe: &dyn Fn(&mut Step) -> Result<()>| {
            runtime.run_with(&case, &folder, Start::Overwrite, observe).unwrap_err().to_string()
        };
        let sample = |step: &mut Step, x: f64| step.sample(&[[x; 3]]).map(drop);
        let on_root = |step: &mut Step| if runtime.rank() == 0 { sample(step, 0.5) } else { Ok(()) };
        let each_its_own = |step: &mut Step| sample(step, 0.1 * runtime.rank() as f64);
        let one_fails = |step: &mut Step| match runtime.rank() {
            1 => Err(Error::System("its own cause".into())),
            _ => sample(step, 0.5),
        };
        for (message, expected) in [
            (refusal(channel(), &on_root), "the same points"),
            (refusal(channel(), &each_its_own), "the same points"),
            (refusal(channel(), &one_fails), "its own cause"),
            (refusal(channel().function("t", |_, t| t), &|_| Ok(())), "cannot use this name"),
            (refusal(channel().set("parameters.inflow", 1), &|_| Ok(())), "rename one"),
            (refusal(channel().set("time.end", "inflow"), &|_| Ok(())), "must be a constant"),
            (refusal(channel().function("inflow", |_, _| f64::NAN), &|_| Ok(())), "boundary.xmin"),
        ] {
            assert!(message.contains(expected), "{message}");
        }
    });
}
