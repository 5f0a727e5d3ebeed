fn main() -> std::process::ExitCode {
    rankwise::cli::run()
}
