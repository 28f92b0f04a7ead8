//! `sigmaspice completions`: the script with which a shell completes the command line.

use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Command, output};
use crate::Result;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(sigmaspice completions bash)
  sigmaspice completions zsh > ~/.zfunc/_sigmaspice
  sigmaspice completions fish > ~/.config/fish/completions/sigmaspice.fish")]
pub(super) struct Args {
    /// The shell that will read the script
    shell: Shell,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    // The generator would offer the hidden subcommands too.
    let all = Command::command();
    let shown = all
        .get_subcommands()
        .filter(|command| !command.is_hide_set());
    let mut command = clap::Command::new("sigmaspice")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommands(shown.cloned());
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "sigmaspice", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    Ok(ExitCode::SUCCESS)
}
