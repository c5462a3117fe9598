//! Fetching records into the cache before a check asks for them.
//!
//! After a change to a tree, a check visits each node beside the path, then its record, and then that
//! record's cell. Those are three cache misses in a row at each level. The code that makes the change
//! waits for one miss at each level of its way down, and what is fetched there shares that wait.

use cranelift_codegen::ir::{InstBuilder, Value, types};
use gc0_frontend::ir::Place;
use gc0_runtime::record_abi::{FETCHED_AT_ONCE, Header};

use super::Lowerer;
use super::builder::Region;
use crate::analysis::{Scope, Tree};
use crate::layout::{POINTER, WORD};

impl Lowerer<'_> {
    /// Called when `place` has been read, in the object `node`.
    pub(super) fn fetch_children(&mut self, place: &Place, node: Value) {
        let is_code = matches!(self.frame.scope, Scope::Body(_) | Scope::Loop(..)) && self.frame.demand.is_none();
        let tree = self.cx.records.trees.changed_through(place.slot, self.frame.function);
        let Some(tree) = tree.filter(|_| is_code && !self.recording.is_check && self.runs_often()) else { return };
        let fetched = *self.recording.fetched.get_or_insert_with(|| self.builder.declare_var(POINTER));
        let last = self.builder.use_var(fetched);
        if self.builder.func.dfg.resolve_aliases(last) == self.builder.func.dfg.resolve_aliases(node) {
            return;
        }
        self.builder.def_var(fetched, node);

        let mut wanted = Vec::new();
        for &link in &tree.links {
            // The node itself stands in for a missing child, which spares a branch that is hard to predict.
            let child = self.load_raw(link, node);
            let child = self.ins().select(child, child, node);
            wanted.extend(self.neighbours(tree, child));
        }
        for addresses in wanted.chunks(FETCHED_AT_ONCE) {
            let args: Vec<Value> = addresses.iter().copied().cycle().take(FETCHED_AT_ONCE).collect();
            self.call_preserving("gc0_prefetch", &args);
        }
    }

    /// The addresses of a node's children, of both ends of its records, and of its cell. They need not be valid.
    fn neighbours(&mut self, tree: &Tree, node: Value) -> Vec<Value> {
        let mut addresses: Vec<Value> = tree.links.iter().map(|&link| self.load_raw(link, node)).collect();
        let store = self.load_runtime("gc0_records");
        for &(word, kind) in &tree.anchors {
            let word = self.watch_word(tree.shape, word, node, None);
            let number = self.load(Region::Watches, types::I32, word, 0);
            let number = self.ins().band_imm_u(number, i64::from(i32::MAX));
            let number = self.as_word(number);
            let offset = self.ins().imul_imm_u(number, i64::from(WORD));
            let record = self.ins().iadd(store, offset);
            let last = size_of::<Header>() as i64 + i64::from(kind.keys + kind.results - 1) * i64::from(WORD);
            addresses.extend([record, self.ins().iadd_imm_u(record, last)]);
        }
        let tag = self.cx.layout.shape(tree.shape).tags.first().filter(|_| self.cx.records.has_cells());
        addresses.extend(tag.map(|&tag| self.load_tag(node, tag)));
        addresses
    }
}
