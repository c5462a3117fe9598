//! Finding a place of one version of a program in the next.
//!
//! A place keeps its distance from the start of the definition or the prototype's clause that it
//! is in. Fingerprints see to it that the text in between has not changed.

use gc0_frontend::ir::{Function, Program};
use gc0_frontend::source::{FileId, Span};
use rustc_hash::FxHashMap;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Predicate(String),
    /// An index into the function's [`pieces`].
    Function(String, usize),
}

#[derive(Default)]
pub struct Landmarks {
    in_order: Vec<(Span, Key)>,
    by_key: FxHashMap<Key, Span>,
}

impl Landmarks {
    pub fn new(program: &Program) -> Self {
        let predicates = program.predicates.iter().map(|it| (it.span, Key::Predicate(it.name.clone())));
        let mut in_order: Vec<(Span, Key)> = predicates.collect();
        for function in &program.functions {
            let key = |index| Key::Function(function.name.clone(), index);
            in_order.extend(pieces(function).into_iter().enumerate().map(|(index, span)| (span, key(index))));
        }
        // The private functions of libraries can share a name, which then identifies neither.
        let mut uses: FxHashMap<Key, usize> = FxHashMap::default();
        in_order.iter().for_each(|(_, key)| *uses.entry(key.clone()).or_default() += 1);
        in_order.retain(|(_, key)| uses[key] == 1);
        in_order.sort_by_key(|(span, _)| *span);
        Self { by_key: in_order.iter().map(|(span, key)| (key.clone(), *span)).collect(), in_order }
    }

    /// Where `span` is in the `next` version. Its two ends may be in different pieces.
    pub fn carry(&self, span: Span, next: &Self) -> Option<Span> {
        let carry = |offset: u32, last_byte: u32| -> Option<(FileId, u32)> {
            let after = self.in_order.partition_point(|(piece, _)| (piece.file, piece.start) <= (span.file, last_byte));
            let (piece, key) = self.in_order[..after].last()?;
            let moved = next.by_key.get(key).filter(|_| piece.file == span.file && offset <= piece.end)?;
            Some((moved.file, moved.start + (offset - piece.start)))
        };
        let (file, start) = carry(span.start, span.start)?;
        let (end_file, end) = carry(span.end, span.end.saturating_sub(1).max(span.start))?;
        (file == end_file && start <= end).then_some(Span { file, start, end })
    }
}

/// A function's definition, and then the clauses that stand on its prototypes.
pub fn pieces(function: &Function) -> Vec<Span> {
    let elsewhere = clauses(function).filter(|&clause| !is_within(clause, function.span));
    std::iter::once(function.span).chain(elsewhere).collect()
}

/// The definition up to the end of its contract.
pub fn head(function: &Function) -> Span {
    let own = clauses(function).filter(|&clause| is_within(clause, function.span));
    own.fold(Span { end: function.name_span.end, ..function.span }, Span::to)
}

fn clauses(function: &Function) -> impl Iterator<Item = Span> {
    let conjuncts = function.requires.conjuncts().iter().chain(function.ensures.conjuncts());
    conjuncts.map(|conjunct| conjunct.span).chain(function.decreases.iter().map(|measure| measure.span))
}

fn is_within(inner: Span, outer: Span) -> bool {
    inner.file == outer.file && outer.start <= inner.start && inner.end <= outer.end
}
