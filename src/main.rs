//! The `lpsflow` command.

#[global_allocator]
static ALLOCATOR: lpsflow::HugePages = lpsflow::HugePages;

fn main() -> std::process::ExitCode {
    lpsflow::main()
}
