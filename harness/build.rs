//! Sets `cfg(sealed)` where the feature `sealed` can do its work.

use std::env;

fn main() {
    let is = |key: &str, values: &[&str]| {
        env::var(format!("CARGO_CFG_TARGET_{key}")).is_ok_and(|found| found.split(',').any(|it| values.contains(&it)))
    };
    // Standing in for libc's functions needs them to be linked at run time.
    let has_libc = is("OS", &["linux"]) && is("ENV", &["gnu"]) && !is("FEATURE", &["crt-static"]);
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(sealed)");
    if cfg!(feature = "sealed") && has_libc && is("ARCH", &["x86_64", "aarch64"]) {
        println!("cargo::rustc-cfg=sealed");
    }
}
