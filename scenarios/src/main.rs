//! The `faultline` command.

fn main() -> std::process::ExitCode {
    faultline::catalogue().main()
}
