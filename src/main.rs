//! The `sigmaspice` command.

fn main() -> std::process::ExitCode {
    sigmaspice::internal::main()
}
