//! The command line of pao.

fn main() -> std::process::ExitCode {
    pao_cli::main(std::env::args_os().collect()).into()
}
