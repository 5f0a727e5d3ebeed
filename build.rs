fn main() {
    // The migrations are compiled in, and a new file alone would not start a rebuild.
    println!("cargo:rerun-if-changed=migrations");
}
