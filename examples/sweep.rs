//! The drag on a cavity's lid at several Reynolds numbers: `cargo run --release --example sweep`.

use lpsflow::{Case, Runtime, Start};

const CAVITY: &str = r#"
mesh.box.cells = [32, 32]
boundary = { ymax.velocity = ["16 * x^2 * (1 - x)^2", 0], default = "wall" }
output.forces = ["ymax"]
"#;

fn main() -> lpsflow::Result<()> {
    let runtime = Runtime::start(&[])?;
    for reynolds in [10.0, 100.0, 1000.0] {
        let case = Case::from_toml(CAVITY).set("flow.viscosity", 1.0 / reynolds);
        let summary = runtime.run(&case, format!("results/sweep/{reynolds}"), Start::Overwrite)?;
        if let (0, Some(drag)) = (runtime.rank(), summary.number("/forces/ymax/0")) {
            println!("Re = {reynolds}: the force on the lid is {drag:.6}");
        }
    }
    Ok(())
}
