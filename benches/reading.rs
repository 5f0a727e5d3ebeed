//! Reads generated CSV files of 10 million ratings on one thread, up to the finished dataset.
//!
//! `cargo bench --features unstable-internals --bench reading`. Each load is a process of its own, so that the peak
//! memory is that load's alone.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use rankwise::dataset::generate::{Columns, Plan};
use rankwise::formats::{ReadOptions, load};
use rankwise::numeric::Random;
use rankwise::progress::Silent;

const FILE_VARIABLE: &str = "READING_BENCH_FILE";
const RUNS: usize = 3;

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    if let Some(path) = std::env::var_os(FILE_VARIABLE) {
        return measure(Path::new(&path));
    }
    let mut csv = Vec::new();
    Plan { users: 70_000, items: 10_000, ratings: 10_000_000, ..Plan::default() }.write(Columns::Ratings, &mut csv)?;
    let mut rows: Vec<&str> = str::from_utf8(&csv)?.lines().skip(1).collect();
    compare("a quarter, by user", "user,item,rating", &rows[..rows.len() / 4], "")?;
    compare("by user", "user,item,rating", &rows, "")?;
    compare("by user, with timestamps", "user,item,rating,timestamp", &rows, ",1700000000")?;
    Random::keyed(&[1]).shuffle(&mut rows);
    compare("shuffled", "user,item,rating", &rows, "")
}

fn compare(name: &str, header: &str, rows: &[&str], ending: &str) -> Outcome {
    let path = tempfile::NamedTempFile::new()?.into_temp_path();
    let mut file = BufWriter::new(File::create(&path)?);
    writeln!(file, "{header}")?;
    rows.iter().try_for_each(|row| writeln!(file, "{row}{ending}"))?;
    file.flush()?;
    println!("{name}");
    for _ in 0..RUNS {
        if !Command::new(std::env::current_exe()?).env(FILE_VARIABLE, &path).status()?.success() {
            return Err("the load failed".into());
        }
    }
    Ok(())
}

fn measure(path: &Path) -> Outcome {
    let start = Instant::now();
    let ratings = load(Some(path), None, &ReadOptions::default(), &Silent)?.1.ratings as f64;
    let seconds = start.elapsed().as_secs_f64();
    let memory = peak_bytes()
        .map_or("unknown".to_owned(), |peak| format!("{:.0} MB, {:.1} bytes a rating", peak / 1e6, peak / ratings));
    println!(
        "  {ratings} ratings in {seconds:.2} s: {:.1} million a second; peak memory {memory}",
        ratings / seconds / 1e6
    );
    Ok(())
}

/// Known on Linux only.
fn peak_bytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024.0)
}
