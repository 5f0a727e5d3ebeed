//! The command line, one file a command.

mod config;
mod evaluate;
mod export;
mod fit;
mod generate;
mod healthcheck;
mod import;
mod input;
mod logging;
mod progress;
mod recommend;
mod serve;
mod signals;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve a database, a file or the demo over HTTP
    Serve(serve::Args),
    /// Store a file of ratings or rankings in the database: all of it, or nothing
    Import(import::Args),
    /// Write the database to standard output as JSON Lines, which `import` reads back
    Export(export::Args),
    /// Fit a model once and save it in the database, for `serve --no-fit` to load
    Fit(fit::Args),
    /// Write every stored user's list to standard output
    Recommend(recommend::Args),
    /// Run the paper's experiments on your own data
    Evaluate(evaluate::Args),
    /// Write seeded synthetic ratings or events as CSV
    Generate(generate::Args),
    /// Exit with status 0 if the local server is ready
    Healthcheck(healthcheck::Args),
}

/// Why a command stopped, in words for the person who ran it.
#[derive(Debug)]
struct Failure(String);

impl Failure {
    fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

/// Runs the `rankwise` command with this process's arguments.
pub fn run() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Serve(args) => serve::run(args),
        Command::Import(args) => import::run(args),
        Command::Export(args) => export::run(args),
        Command::Fit(args) => fit::run(args),
        Command::Healthcheck(args) => healthcheck::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Recommend(args) => recommend::run(args),
        Command::Generate(args) => generate::run(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure(message)) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}
