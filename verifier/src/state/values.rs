//! Values of C0's types, as terms.

use std::sync::Arc;

use gc0_frontend::ir::{Resource, Type};
use rustc_hash::FxHashMap;

use super::State;
use super::heap::{Kind, Location};
use crate::logic::{Range, Symbol, Term};

/// The numbers that stand for strings and for types.
#[derive(Default)]
pub struct Names {
    strings: Strings,
    tags: FxHashMap<Type, i64>,
}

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

impl<'p> State<'p> {
    /// The values that a C0 type has here, for a term made after `birth` allocations.
    pub fn range_of(&self, ty: &Type, birth: u32) -> Range {
        match ty {
            Type::Int => Range::INT,
            Type::Bool => Range::new(0, 1),
            Type::Char => Range::new(0, 127),
            // The n-th allocation is -n, so it differs from every pointer that is older.
            Type::Pointer(_) | Type::Array(_) | Type::Null => Range::at_least(-i64::from(birth.min(self.allocations))),
            Type::Void | Type::String | Type::Struct(_) | Type::Seq(_) | Type::Exact | Type::Function(_) => Range::ANY,
        }
    }

    pub fn fresh(&mut self, ty: &Type) -> Term {
        let value = self.logic.fresh(self.range_of(ty, self.allocations), self.allocations);
        match ty {
            Type::Exact => return self.logic.terms.app(Symbol::Exact, &[value]),
            Type::Seq(_) => self.logic.terms.mark_sequence(value),
            _ => {}
        }
        value
    }

    /// An unknown snapshot, or unknown contents of an array.
    pub fn fresh_whole(&mut self) -> Term {
        self.logic.fresh(Range::ANY, self.allocations)
    }

    /// Notes that `value`, which came out of a snapshot, an array or a function, is a `ty`.
    pub fn typed(&mut self, value: Term, ty: &Type) -> Term {
        let value = self.logic.simplify(value);
        let range = self.range_of(ty, self.logic.terms.birth(value));
        if !self.logic.range(value).is_within(range) {
            self.path.assume_within(&mut self.logic, value, range);
        }
        if let Type::Seq(_) = ty {
            self.logic.terms.mark_sequence(value);
        }
        value
    }

    /// As [`typed`](Self::typed), for the value of a chunk.
    pub fn typed_as(&mut self, value: Term, kind: Kind) -> Term {
        match self.slot_type(kind) {
            Some(ty) => self.typed(value, ty),
            None => self.logic.simplify(value),
        }
    }

    /// The type of a chunk's value, if it is a single C0 value.
    fn slot_type(&self, kind: Kind) -> Option<&'p Type> {
        let Kind::Resource(resource) = kind else { return None };
        let Resource::Slot(slot) = self.program[resource] else { return None };
        Some(&self.program[slot].ty)
    }

    /// Whether an unknown location has the value that its resource's version gives it, so that it
    /// has the same one wherever it is read.
    pub fn follows_memory(&self) -> bool {
        self.overview.follows_memory && self.is_imprecise()
    }

    /// The value of a location that no chunk tells of.
    pub fn unknown_value(&mut self, at: Location) -> Term {
        match (at.kind, self.slot_type(at.kind)) {
            (Kind::Resource(resource), _) if self.follows_memory() && self.use_insight() => {
                let value = self.now.versions.value(&mut self.logic, resource, at.key);
                self.typed_as(value, at.kind)
            }
            (_, Some(ty)) => self.fresh(ty),
            (_, None) => self.fresh_whole(),
        }
    }

    pub fn length(&mut self, array: Term) -> Term {
        let array = self.logic.simplify(array);
        if array == Term::ZERO {
            return Term::ZERO;
        }
        // The default array has no elements.
        let [default, length] = [Term::ZERO, array].map(|array| self.logic.terms.app(Symbol::Length, &[array]));
        self.assume_equal(default, Term::ZERO);
        self.path.assume_within(&mut self.logic, length, Range::NATURAL);
        self.logic.simplify(length)
    }

    /// The length of a sequence.
    pub fn size(&mut self, sequence: Term) -> Term {
        let size = self.logic.terms.size(sequence);
        let size = self.logic.simplify(size);
        self.path.assume_within(&mut self.logic, size, Range::at_least(0));
        size
    }

    pub fn strings(&self) -> &Strings {
        &self.names.strings
    }

    pub fn string(&mut self, text: &Arc<str>) -> Term {
        let string = self.logic.terms.int(self.names.strings.number(text));
        if let Some(string_length) = self.overview.string_length {
            let length = self.logic.terms.app(Symbol::Value(string_length), &[string]);
            let actual = self.logic.terms.int(text.len() as i64);
            self.assume_equal(length, actual);
        }
        string
    }

    /// A pointer of type `ty` as a `void*`. It is the same term, unless it is to a function, which may
    /// have several types.
    pub fn tag(&mut self, pointer: Term, ty: &Type) -> Term {
        let tagged = if is_function_pointer(ty) { self.fresh(ty) } else { pointer };
        let (has_tag, untagged) = (self.has_tag(tagged, ty), self.untag(tagged, ty));
        self.assume(has_tag);
        self.assume_equal(untagged, pointer);
        tagged
    }

    pub fn untag(&mut self, tagged: Term, ty: &Type) -> Term {
        if !is_function_pointer(ty) {
            return tagged;
        }
        let terms = &mut self.logic.terms;
        let function = terms.app(Symbol::Function, &[tagged]);
        let [points, is_function] = [tagged, function].map(|pointer| terms.truth(pointer));
        let same = terms.either(points, is_function, !is_function);
        self.assume(same);
        self.typed(function, ty)
    }

    /// That a pointer is NULL, or points to what the pointer type `ty` does.
    pub fn has_tag(&mut self, pointer: Term, ty: &Type) -> Term {
        let next = self.names.tags.len() as i64;
        let terms = &mut self.logic.terms;
        let (tag, wanted) =
            (terms.app(Symbol::Tag, &[pointer]), terms.int(*self.names.tags.entry(ty.clone()).or_insert(next)));
        let (points, tagged) = (terms.truth(pointer), terms.equal(tag, wanted));
        terms.implies(points, tagged)
    }
}

fn is_function_pointer(ty: &Type) -> bool {
    matches!(ty, Type::Pointer(target) if matches!(**target, Type::Function(_)))
}
