//! Builds the recorder, and tells the binary where the linked cvc5 is: beside it once installed, or in the checkout
//! before that.

use std::path::PathBuf;

const RECORDER: &str = "src/setup/recorder.c";

fn main() {
    println!("cargo::rerun-if-changed={RECORDER}");
    let library = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("recorder.so");
    // The crate makes only static libraries, so it is asked for the target's compiler alone.
    let mut compiler = cc::Build::new().pic(true).debug(false).get_compiler().to_command();
    let status = compiler.args(["-shared", RECORDER, "-o"]).arg(library).status();
    assert!(status.is_ok_and(|status| status.success()), "cannot compile {RECORDER}; install a C compiler");

    if std::env::var_os("CARGO_FEATURE_LINKED_CVC5").is_some() {
        println!("cargo::rustc-link-arg-bins=-Wl,-rpath,$ORIGIN/../lib/lclean:$ORIGIN/../../.deps/cvc5/lib");
    }
}
