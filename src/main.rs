//! The `lpsflow` command.

fn main() -> std::process::ExitCode {
    lpsflow::main()
}
