//! What the standard library's contracts cannot say about strings.

use gc0_frontend::ir::{Provenance, Role};

use super::Executor;
use super::calls::Call;
use crate::logic::{Effort, Symbol, Term};

/// Joining a string to itself again and again must not fill the verifier's memory.
const JOINED_LENGTH: usize = 1 << 10;
/// Every string is shorter than this, as the contract of `string_length` says.
const STRING_LIMIT: i64 = 1 << 30;

impl<'p> Executor<'p> {
    pub(super) fn assume_library_meaning(&mut self, call: &Call<'p>, value: Term) {
        let callee = call.callee;
        if callee.provenance != Provenance::Standard {
            return;
        }
        let texts = call.values.iter().map(|&value| self.state.strings().text(self.state.logic.terms.constant(value)?));
        let joined = texts.collect::<Option<String>>().filter(|_| callee.name == "string_join");
        let joined = joined.filter(|text| text.len() <= JOINED_LENGTH).map(|text| self.state.string(&text.into()));
        let character = match call.values[..] {
            [string, index] if callee.name == "string_charat" => self.character(string, index),
            _ => None,
        };
        let terms = &mut self.state.logic.terms;
        let meaning = match (callee.name.as_str(), &call.values[..]) {
            ("char_ord" | "char_chr", &[code]) => Some(code),
            ("string_join", _) => joined,
            ("string_compare", &[left, right]) => {
                let (equal, differs) = (terms.equal(left, right), terms.truth(value));
                let fact = terms.either(equal, !differs, differs);
                return self.state.assume(fact);
            }
            ("string_length", &[Term::ZERO]) => Some(Term::ZERO),
            ("string_equal", &[left, right]) => {
                let equal = terms.equal(left, right);
                Some(terms.number(equal))
            }
            ("string_charat", _) => character.map(|code| terms.int(code.into())),
            _ => None,
        };
        meaning.into_iter().for_each(|meaning| self.state.assume_equal(value, meaning));
    }

    /// Whether a call may join two strings into one that is too long. The contracts say that there is no such
    /// string, which is true only because that call stops the run.
    pub(super) fn may_outgrow_strings(&mut self, call: &Call<'p>) -> bool {
        // A ghost function answers for its own joins, and a real one takes them to be made.
        if call.callee.role == Role::Ghost || !self.overview.joins_strings(call.function) {
            return false;
        }
        let is_join = call.callee.provenance == Provenance::Standard && call.callee.name == "string_join";
        let Some(length) = self.overview.string_length.filter(|_| is_join) else { return true };
        let terms = &mut self.state.logic.terms;
        let lengths: Vec<_> = call.values.iter().map(|&it| (terms.app(Symbol::Value(length), &[it]), 1)).collect();
        let (joined, limit) = (terms.sum(&lengths, 0), terms.int(STRING_LIMIT));
        let fits = terms.less(joined, limit);
        !self.state.logic.proves(fits, Effort::Modest)
    }

    /// A byte outside ASCII reads as `?`, as it does in the runtime.
    fn character(&self, string: Term, index: Term) -> Option<u8> {
        let terms = &self.state.logic.terms;
        let text = self.state.strings().text(terms.constant(string)?)?;
        text.as_bytes()
            .get(usize::try_from(terms.constant(index)?).ok()?)
            .map(|&code| if code.is_ascii() { code } else { b'?' })
    }
}
