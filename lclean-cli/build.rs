//! Tells the binary where the linked cvc5 is: beside it once installed, or in the checkout before that.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_FEATURE_LINKED_CVC5").is_some() {
        println!("cargo::rustc-link-arg-bins=-Wl,-rpath,$ORIGIN/../lib/lclean:$ORIGIN/../../.deps/cvc5/lib");
    }
}
