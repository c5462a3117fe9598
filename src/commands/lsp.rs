//! `gc0 lsp`

use clap::Args;

use crate::failure::Outcome;
use crate::lsp;

#[derive(Args, Debug)]
pub struct Lsp {
    #[command(flatten)]
    settings: lsp::Settings,

    /// Some editors pass this to every server. There is no other transport.
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Lsp {
    pub fn execute(self) -> Outcome {
        lsp::serve_stdio(self.settings)
    }
}
