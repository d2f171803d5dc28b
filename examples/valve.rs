//! A valve opens by a table of flow rates, and the run stops once the flow has settled:
//! `cargo run --release --example valve`.

use lpsflow::{Case, Runtime, Start};

const CHANNEL: &str = r#"
mesh.box = { cells = [32, 8], max = [4, 1] }
flow.viscosity = 0.05
boundary = { xmin.velocity = ["6 * y * (1 - y) * flow_rate", 0], xmax = "outflow", default = "wall" }
time = { end = 100, cfl = 1 }
"#;

/// Times, each with the flow rate then.
const OPENING: [(f64, f64); 3] = [(0.0, 0.0), (1.0, 0.8), (2.0, 1.0)];

/// Linear between the table's rows, and constant after the last.
fn flow_rate(time: f64) -> f64 {
    let gain = |rows: &[(f64, f64)]| {
        let [(start, before), (end, after)] = [rows[0], rows[1]];
        (after - before) * ((time - start) / (end - start)).clamp(0.0, 1.0)
    };
    OPENING.windows(2).map(gain).sum()
}

fn main() -> lpsflow::Result<()> {
    let runtime = Runtime::start(&[])?;
    let case = Case::from_toml(CHANNEL).function("flow_rate", |_point, time| flow_rate(time));
    let (mut time, mut speed) = (0.0, 0.0);
    let summary = runtime.run_with(&case, "results/valve", Start::Overwrite, |step| {
        let center = step.sample(&[[3.0, 0.5, 0.0]])?[0].expect("the point lies in the channel");
        let acceleration = (center.velocity[0] - speed) / (step.time() - time);
        (time, speed) = (step.time(), center.velocity[0]);
        if time > OPENING[2].0 && acceleration.abs() < 1e-4 {
            step.stop();
        }
        Ok(())
    })?;
    if runtime.rank() == 0 {
        println!("{:?} at t = {time:.2}, with a speed on the centreline of {speed:.4}", summary.status());
    }
    Ok(())
}
