//! Has the linker pack the binary's relocations, which saves 2 MB. That takes glibc 2.36 or newer,
//! so an empty program is linked and run first.

use std::env;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

const PACK: &str = "-Wl,-z,pack-relative-relocs";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var("HOST") == env::var("TARGET") && runs_when_packed() == Some(true) {
        println!("cargo::rustc-link-arg-bins={PACK}");
    }
}

fn runs_when_packed() -> Option<bool> {
    let program = PathBuf::from(env::var_os("OUT_DIR")?).join("probe");
    let source = program.with_extension("rs");
    fs::write(&source, "fn main() {}").ok()?;
    let succeeds = |command: &mut Command| command.output().is_ok_and(|it| it.status.success());
    let mut build = Command::new(env::var_os("RUSTC")?);
    build.arg(source).arg(format!("-Clink-arg={PACK}"));
    Some(succeeds(build.arg("-o").arg(&program)) && succeeds(&mut Command::new(program)))
}
