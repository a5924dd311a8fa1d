fn main() -> std::process::ExitCode {
    let systems = [sealing::sources::machines(), sealing::sources::hosts(), sealing::vices::system()];
    systems.into_iter().fold(faultline_harness::Catalogue::default(), |all, system| all.with_system(system)).main()
}
