use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser};

use super::Failure;
use super::input::InputArgs;
use super::progress::Terminal;
use crate::evaluate::{EXPERIMENTS, Settings, evaluate, render};

const STANDARD_OUTPUT: &str = "-";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Ratings or rankings, in any format that `import` reads
    file: PathBuf,
    /// Write the results as JSON: to this file, or without one to standard output in place of the tables
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = STANDARD_OUTPUT)]
    json: Option<PathBuf>,
    /// Write a self-contained report with plots to this file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// The same seed and data give the same results
    #[arg(long, default_value_t = Settings::default().seed)]
    seed: u64,
    /// Run only these experiments, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(EXPERIMENTS.iter().map(|experiment| experiment.id)))]
    only: Vec<String>,
    /// Train on at most this many users
    #[arg(long, value_name = "M", default_value_t = Settings::default().train_users, value_parser = at_least(10))]
    train_users: usize,
    /// Predict and recommend for at most this many users
    #[arg(long, value_name = "M", default_value_t = Settings::default().test_users, value_parser = at_least(5))]
    test_users: usize,
    /// Show at most this many items of each test user, to measure a cold start
    #[arg(long, value_name = "K", value_parser = at_least(1))]
    given: Option<usize>,
    #[command(flatten)]
    input: Box<InputArgs>,
}

fn at_least(least: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=u32::MAX.into())
}

pub fn run(args: Args) -> Result<(), Failure> {
    let (data, report) = args.input.load(&args.file, &Terminal::new())?;
    eprintln!("{report}");
    check_outputs(&args)?;

    let Args { file, json, html, seed, only, train_users, test_users, given, .. } = args;
    let source = file.file_name().unwrap_or(file.as_os_str()).to_string_lossy();
    let settings = Settings { seed, train_users, test_users, given, only };
    let evaluation = evaluate(&source, Arc::new(data), &settings, &Terminal::new())?;

    if !json.iter().chain(&html).any(|path| is_standard_output(path)) {
        write(Path::new(STANDARD_OUTPUT), &render::text(&evaluation))?;
    }
    if let Some(path) = json {
        write(&path, &(serde_json::to_string_pretty(&evaluation)? + "\n"))?;
    }
    html.map_or(Ok(()), |path| write(&path, &render::html(&evaluation)))
}

fn is_standard_output(path: &Path) -> bool {
    path == Path::new(STANDARD_OUTPUT)
}

/// Finds out before the long run that an output cannot be written, or would replace another file of this command.
fn check_outputs(args: &Args) -> Result<(), Failure> {
    let mut taken: Vec<PathBuf> = args.input.items.iter().chain([&args.file]).flat_map(fs::canonicalize).collect();
    for path in args.json.iter().chain(&args.html) {
        if !is_standard_output(path) {
            fs::File::options().create(true).append(true).open(path).map_err(|cause| unwritable(path, &cause))?;
        }
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.clone());
        if taken.contains(&target) {
            let path = path.display();
            return Err(Failure::new(format!("{path} is named twice; give --json and --html each a file of its own")));
        }
        taken.push(target);
    }
    Ok(())
}

fn write(path: &Path, content: &str) -> Result<(), Failure> {
    let written =
        if is_standard_output(path) { io::stdout().write_all(content.as_bytes()) } else { fs::write(path, content) };
    match written {
        // A reader such as `head` has all that it wants.
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(unwritable(path, &cause)),
        _ => Ok(()),
    }
}

fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    Failure::new(format!("cannot write {}: {cause}; name a file in a folder that you can write to", path.display()))
}
