/// It asks for huge pages, which makes looking up rows of the model's tables much faster.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    rankwise::run()
}
