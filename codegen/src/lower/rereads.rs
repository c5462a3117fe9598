//! Finds the reads that a record has surely noted already, such as the second `h->data` in a test.
//!
//! A write in between would spoil the record, so none matters here.

use cranelift_codegen::ir::Value;
use cranelift_frontend::Variable;
use gc0_frontend::ir::SlotId;
use rustc_hash::FxHashMap;

use super::Lowerer;

/// A reader, an object or an array, and an index.
type Reading = (Value, Value, Option<Value>);

#[derive(Default)]
pub struct Rereads {
    reads: FxHashMap<Reading, Vec<Read>>,
    /// For a reader and the value of its repeated read, that of the first. To another reader they may differ.
    firsts: FxHashMap<(Value, Value), Value>,
}

#[derive(Clone, Copy)]
struct Read {
    slot: SlotId,
    /// The list of readers that it went to, if any.
    list: Option<usize>,
    value: Value,
    /// It is assigned nowhere else. So where it is known to have that value, every path has made the read.
    witness: Variable,
}

impl Lowerer<'_> {
    /// Called after a read of `slot` has given `value`. `subscribe` is told the lists that are sure to have
    /// the reader for this object or element, and gives any other to which it adds it.
    pub(super) fn note_read(
        &mut self,
        (slot, value): (SlotId, Value),
        (reader, base, index): Reading,
        subscribe: impl FnOnce(&mut Self, Vec<usize>) -> Option<usize>,
    ) {
        let reader = self.builder.func.dfg.resolve_aliases(reader);
        let reading = (reader, self.first(reader, base), index.map(|index| self.first(reader, index)));
        let mut earlier = self.recording.rereads.reads.get(&reading).cloned().unwrap_or_default();
        earlier.retain(|read| {
            let found = self.builder.use_var(read.witness);
            self.builder.func.dfg.resolve_aliases(found) == read.value
        });
        let list = subscribe(self, earlier.iter().filter_map(|read| read.list).collect());
        let first = earlier.iter().find(|read| read.slot == slot).map(|read| read.value);
        self.recording.rereads.firsts.extend(first.map(|first| ((reader, value), first)));
        if first.is_none() || list.is_some() {
            earlier.push(Read { slot, list, value, witness: self.variable(value) });
            self.recording.rereads.reads.insert(reading, earlier);
        }
    }

    fn first(&self, reader: Value, value: Value) -> Value {
        let value = self.builder.func.dfg.resolve_aliases(value);
        self.recording.rereads.firsts.get(&(reader, value)).copied().unwrap_or(value)
    }
}
