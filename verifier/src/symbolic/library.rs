//! Strings, and what the standard library's contracts cannot say about them.

use std::sync::Arc;

use gc0_frontend::ir::Provenance;
use rustc_hash::FxHashMap;

use super::Executor;
use super::calls::Call;
use crate::logic::{Symbol, Term};

/// Joining a string to itself again and again must not fill the verifier's memory.
const JOINED_LENGTH: usize = 1 << 10;

/// Equal strings are the same integer. The literals are numbered from 1, and the empty string is 0.
#[derive(Default)]
pub struct Strings {
    texts: Vec<Arc<str>>,
    numbers: FxHashMap<Arc<str>, i64>,
}

impl Strings {
    fn number(&mut self, text: &Arc<str>) -> i64 {
        if text.is_empty() {
            return 0;
        }
        *self.numbers.entry(text.clone()).or_insert_with(|| {
            self.texts.push(text.clone());
            self.texts.len() as i64
        })
    }

    pub fn text(&self, number: i64) -> Option<&str> {
        if number == 0 { Some("") } else { self.texts.get(usize::try_from(number - 1).ok()?).map(|text| &**text) }
    }
}

impl<'p> Executor<'p> {
    pub(super) fn string_literal(&mut self, text: &Arc<str>) -> Term {
        let string = self.logic.terms.int(self.strings.number(text));
        if let Some(string_length) = self.overview.string_length {
            let length = self.logic.terms.app(Symbol::Value(string_length), &[string]);
            let actual = self.logic.terms.int(text.len() as i64);
            let equal = self.logic.terms.equal(length, actual);
            self.logic.assume(equal);
        }
        string
    }

    pub(super) fn assume_library_meaning(&mut self, call: &Call<'p>, value: Term) {
        let callee = &self.program[call.function];
        if callee.provenance != Provenance::Standard {
            return;
        }
        let texts = call.values.iter().map(|&value| self.strings.text(self.logic.terms.constant(value)?));
        let joined = texts.collect::<Option<String>>().filter(|_| callee.name == "string_join");
        let joined = joined.filter(|text| text.len() <= JOINED_LENGTH).map(|text| self.string_literal(&text.into()));
        let terms = &mut self.logic.terms;
        let meaning = match (callee.name.as_str(), &call.values[..]) {
            ("char_ord" | "char_chr", &[code]) => Some(code),
            ("string_join", _) => joined,
            ("string_compare", &[left, right]) => {
                let (equal, differs) = (terms.equal(left, right), terms.truth(value));
                let fact = terms.either(equal, !differs, differs);
                return self.logic.assume(fact);
            }
            ("string_length", &[Term::ZERO]) => Some(Term::ZERO),
            ("string_equal", &[left, right]) => {
                let equal = terms.equal(left, right);
                Some(terms.number(equal))
            }
            ("string_charat", &[string, index]) => {
                let text = terms.constant(string).and_then(|number| self.strings.text(number));
                let index = terms.constant(index).and_then(|index| usize::try_from(index).ok());
                text.zip(index).and_then(|(text, index)| text.as_bytes().get(index)).map(|&code| terms.int(code.into()))
            }
            _ => None,
        };
        if let Some(meaning) = meaning {
            let equal = terms.equal(value, meaning);
            self.logic.assume(equal);
        }
    }
}
