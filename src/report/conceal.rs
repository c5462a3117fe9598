//! Keeps the hidden part of object files out of the verifier's messages, which quote the IR.

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::source::{HIDDEN, Sources};
use gc0_verifier::Check;

pub fn conceal(diagnostics: &mut Vec<Diagnostic>, checks: &mut [Check], sources: &Sources) {
    // Nobody can act on a warning about what they cannot see.
    diagnostics.retain(|diagnostic| diagnostic.is_error() || !sources.is_hidden(diagnostic.span));
    diagnostics.iter_mut().for_each(|diagnostic| conceal_diagnostic(diagnostic, sources));
    for check in checks {
        if sources.is_hidden(check.origin.span) || sources.is_hidden(check.clause) {
            check.formula = HIDDEN.to_owned();
        }
        for condition in &mut check.conditions {
            // One that is saved at a call or a fold may come from a hidden formula.
            if check.formula == HIDDEN || sources.is_hidden(condition.origin.span) {
                condition.formula = HIDDEN.to_owned();
            }
        }
    }
}

fn conceal_diagnostic(diagnostic: &mut Diagnostic, sources: &Sources) {
    let (message, help) = if sources.is_hidden(diagnostic.span) {
        ("the hidden part of this object file does not verify", "if it was written for cc0, build with --classic or -d")
    } else if diagnostic.labels.iter().any(|(span, _)| sources.is_hidden(*span)) {
        ("this may not meet a specification in the hidden part of an object file", "`gc0 -i FILE` shows its interface")
    } else {
        return;
    };
    diagnostic.message = message.to_owned();
    diagnostic.labels.retain(|(span, _)| sources.is_hidden(*span));
    diagnostic.labels.iter_mut().for_each(|(_, text)| *text = HIDDEN.to_owned());
    (diagnostic.notes, diagnostic.help) = (Vec::new(), vec![help.to_owned()]);
}
