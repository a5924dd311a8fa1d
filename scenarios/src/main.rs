//! The `faultline` command.

/// A simulation makes many small allocations, and is about a tenth faster on this than on the C library's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    faultline::catalogue().main()
}
