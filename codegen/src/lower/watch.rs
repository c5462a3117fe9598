//! How a read makes a record depend on a location, and how a write spoils it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use gc0_frontend::ir::{Place, ShapeId};
use gc0_runtime::abi::CELL_HELD;
use gc0_runtime::record_abi::RECORD_CELL;

use super::Lowerer;
use super::builder::Region;
use super::record::Recorder;
use crate::analysis::{Origin, Scope, Subject, Walk, WalkKind, WordUse};
use crate::layout::{POINTER, WATCH_WORD};
use crate::unit::Symbol;

/// Classes only steer choices, so they may coincide.
pub fn class_of(shape: ShapeId, word: usize) -> u8 {
    1 + ((shape.index() * 16 + word) % usize::from(u8::MAX)) as u8
}

impl Lowerer<'_> {
    /// Makes the current record, if there is one, depend on a location from which `value` has been read.
    pub(super) fn watch_read(&mut self, place: &Place, (base, index): (Value, Option<Value>), value: Value) {
        let Some(recorder) = self.recording.recorder else { return };
        let reader = self.builder.use_var(recorder.reader);
        self.note_read((place.slot, value), (reader, base, index), |this, lists| {
            let guards = this.cx.records.watches.guards(place.slot);
            let is_noted = lists.into_iter().any(|list| guards.contains(&WordUse::Readers(list)));
            (!is_noted).then(|| this.depend_on(recorder, place, base, index)).flatten()
        });
    }

    /// Gives the list of readers that it has used, if it has needed one.
    fn depend_on(&mut self, recorder: Recorder, place: &Place, base: Value, index: Option<Value>) -> Option<usize> {
        let (watches, shape) = (&self.cx.records.watches, self.cx.program[place.slot].shape);
        let same = |a, b| self.builder.func.dfg.resolve_aliases(a) == self.builder.func.dfg.resolve_aliases(b);
        let is_covered = match self.frame.scope {
            Scope::Walk(Walk { subject: Subject::Predicate(id), kind: WalkKind::Check }) => {
                watches.is_covered(id, place) && self.cx.records.find(Origin::Predicate(id)) == Some(recorder.kind)
            }
            _ => false,
        };
        let is_own = recorder.anchor.is_some_and(|anchor| same(anchor, base));
        if (is_own || is_covered) && watches.guards_anchor(recorder.kind, place.slot) {
            return None;
        }
        let Some(word) = watches.list(self.cx.program, recorder.kind, place) else {
            self.forgo_record();
            return None;
        };
        self.subscribe(recorder, class_of(shape, word), |this| this.watch_word(shape, word, base, index));
        Some(word)
    }

    /// Adds the reader to the list of readers at an address.
    pub(super) fn subscribe(&mut self, recorder: Recorder, class: u8, address: impl FnOnce(&mut Self) -> Value) {
        let reader = self.builder.use_var(recorder.reader);
        let [active, taken, other, done] = [(); 4].map(|()| self.next_block());
        let slow = self.cold_block();
        match recorder.may_be_idle {
            true => self.branch_on(reader, active, done),
            false => self.jump(active, &[]),
        }

        self.resume(active);
        let address = address(self);
        let (list, own) = (self.load(Region::Watches, types::I32, address, 0), self.ins().ireduce(types::I32, reader));
        // Whether the list is empty is hard to predict, so that takes no branch.
        let list = self.ins().select(list, list, own);
        self.store(Region::Watches, address, 0, list);
        let is_listed = self.ins().icmp(IntCC::Equal, list, own);
        self.branch_on(is_listed, done, taken);

        self.resume(taken);
        let stand_in = self.ins().ushr_imm_u(reader, 32);
        let stand_in = self.ins().ireduce(types::I32, stand_in);
        let is_covered = self.ins().icmp(IntCC::Equal, list, stand_in);
        self.branch_on(is_covered, done, other);
        self.resume(other);
        let everyone = self.address_of(Symbol::RuntimeData("gc0_everyone"));
        let everyone = self.load(Region::Runtime, types::I32, everyone, 0);
        let is_for_all = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, list, everyone);
        self.branch_on(is_for_all, done, slow);
        self.resume(slow);
        let class = self.word(class.into());
        self.call_runtime("gc0_subscribe", &[address, reader, class]);
        self.jump(done, &[]);
        self.resume(done);
    }

    /// Spoils the records that depend on a location that is about to get the value `new`.
    pub(super) fn watch_write(&mut self, place: &Place, (base, index): (Value, Option<Value>), new: Value) {
        self.forgo_record();
        for &guard in self.cx.records.watches.guards(place.slot) {
            let (WordUse::Anchor(word) | WordUse::Readers(word) | WordUse::Thresholds(word)) = guard;
            let address = self.watch_word(self.cx.program[place.slot].shape, word, base, index);
            let (list, cold) = (self.load(Region::Watches, types::I32, address, 0), self.cold_block());
            if let WordUse::Anchor(_) = guard {
                let may_be_live = self.ins().icmp_imm_s(IntCC::SignedGreaterThan, list, 0);
                self.when(may_be_live, cold, |this| _ = this.call_runtime("gc0_spoil_anchored", &[address]));
                continue;
            }
            if let WordUse::Thresholds(_) = guard {
                self.when(list, cold, |this| {
                    let old = this.load_raw(place.slot, base);
                    this.call_runtime("gc0_pass_thresholds", &[list, old, new]);
                });
                continue;
            }
            self.when(list, cold, |this| {
                let nobody = this.ins().iconst(types::I32, 0);
                this.store(Region::Watches, address, 0, nobody);
                this.call_runtime("gc0_spoil", &[list]);
            });
        }
    }

    /// The address of a word of an object, or of the stretch of an array that has the element `index`.
    pub(super) fn watch_word(&mut self, shape: ShapeId, word: usize, base: Value, index: Option<Value>) -> Value {
        let layout = self.cx.layout.shape(shape);
        let first = self.ins().iadd_imm_u(base, i64::from(layout.watches + word as i32 * WATCH_WORD));
        let Some(index) = index else { return first };
        // An array's words follow its elements.
        let length = self.length(base);
        let (length, index) = (self.as_word(length), self.as_word(index));
        let elements = self.ins().imul_imm_u(length, i64::from(layout.size));
        let padded = self.ins().iadd_imm_u(elements, i64::from(WATCH_WORD - 1));
        let aligned = self.ins().band_imm_s(padded, i64::from(-WATCH_WORD));
        let (words, within) = (self.ins().iadd(first, aligned), self.words_before(shape, index));
        self.ins().iadd(words, within)
    }

    /// The bytes of the words for the stretches before that of `index`.
    fn words_before(&mut self, shape: ShapeId, index: Value) -> Value {
        let bits = self.cx.layout.shape(shape).stretch_bits();
        let stretch = self.ins().ushr_imm_u(index, bits);
        let bytes = self.cx.records.watches.words(shape) as i64 * i64::from(WATCH_WORD);
        self.ins().imul_imm_u(stretch, bytes)
    }

    /// The bytes that an array needs besides its elements.
    pub(super) fn array_overhead(&mut self, shape: ShapeId, length: Value) -> Value {
        let (header, words) = (self.cx.layout.shape(shape).header, self.cx.records.watches.words(shape) as i32);
        if words == 0 {
            return self.word(header.into());
        }
        let length = self.as_word(length);
        let whole_stretches = self.words_before(shape, length);
        self.ins().iadd_imm_u(whole_stretches, i64::from(header + (words + 1) * WATCH_WORD))
    }

    /// The cell in a tag that is about to get `mark`, as it would be without records.
    pub(super) fn load_plain_tag(&mut self, object: Value, tag: i32, mark: Value) -> Value {
        let cell = self.load_tag(object, tag);
        if !self.cx.records.has_cells() {
            return cell;
        }
        let second = self.load(Region::Cells, POINTER, cell, CELL_HELD as i32);
        let is_records = self.ins().band_imm_u(second, RECORD_CELL as i64);
        let (release, join) = (self.cold_block(), self.next_block());
        let plain = self.builder.append_block_param(join, POINTER);
        self.ins().brif(is_records, release, &[], join, &[cell.into()]);
        self.resume(release);
        let address = self.ins().iadd_imm_u(object, i64::from(tag));
        let released = self.call_runtime("gc0_release", &[address, self.root(), mark]);
        self.jump(join, &[released]);
        self.resume(join);
        plain
    }

    /// Runs the slow path of a test, `plainly`, unless the records that the tag leads through settle it.
    pub(super) fn unless_owned_through_records(&mut self, object: Value, tag: i32, plainly: impl FnOnce(&mut Self)) {
        if !self.cx.records.has_cells() {
            return plainly(self);
        }
        let address = self.ins().iadd_imm_u(object, i64::from(tag));
        let owned = self.call_runtime("gc0_owns_through_records", &[address, self.root()]);
        let (unsure, cold) = (self.ins().icmp_imm_u(IntCC::Equal, owned, 0), self.cold_block());
        self.when(unsure, cold, plainly);
    }
}
