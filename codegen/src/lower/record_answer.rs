//! The usual look-up of a record, done in place of a call: an anchor's first record is valid, and has the key.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};
use gc0_runtime::abi::CELL_HELD;
use gc0_runtime::record_abi::{Header, Kind, RECORD_CELL, State, USERS};

use super::Lowerer;
use super::builder::Region;
use crate::analysis::{Input, KindId, Routine, Walk, WalkKind};
use crate::layout::{POINTER, WORD};
use crate::unit::Symbol;

/// The offset of a word of a record's key and results.
fn payload(at: usize) -> i32 {
    size_of::<Header>() as i32 + at as i32 * WORD
}

impl Lowerer<'_> {
    /// Goes to `done` with the results if that record answers for a call with `args`, and otherwise
    /// goes on. A walk's claims go `into` a cell, or else stay where they are.
    pub(super) fn try_answer(&mut self, routine: Routine, args: &[Value], into: Option<Value>, done: Block) {
        let Some(id) = self.cx.records.kind_of(routine) else { return };
        let (kind, results) = (self.cx.records.kind(id), self.builder.block_params(done).to_vec());
        let hidden = match routine {
            // One that hands a root back has dropped one, so it never has an answer.
            Routine::Function(function) if self.cx.transfers.hands_back(function) => return,
            Routine::Function(function) => self.cx.takes_root(function).into(),
            Routine::Walk(_) => 2,
        };
        let Some(((anchor, shape), word)) = kind.anchor.zip(self.cx.records.watches.anchor(id)) else { return };
        let (otherwise, object) = (self.new_block(), args[hidden + anchor.index()]);
        self.go_on_if(object, otherwise);
        let word = self.watch_word(shape, word, object, None);
        let record = self.record_at(word, otherwise);

        let moves = matches!(routine, Routine::Walk(Walk { kind: WalkKind::Move, .. }));
        let root = if hidden > 0 { args[0] } else { self.word(0) };
        let key = self.key(id, |input| match input {
            Input::Local(local) => Some(args[hidden + local.index()]),
            Input::Root => Some(root),
            _ => None,
        });
        self.require_answer(id, record, &key, moves, otherwise);
        if kind.abi.is(Kind::CLAIMS) && (into.is_some() || !kind.abi.is(Kind::ALWAYS_OWNED)) {
            let cell = self.load(Region::Watches, POINTER, record, payload(key.len()));
            self.claim_again(cell, (root, args[1]), into, otherwise);
        }
        let types = results.iter().map(|&result| self.builder.func.dfg.value_type(result)).collect::<Vec<_>>();
        let results: Vec<Value> =
            types.into_iter().map(|ty| self.load(Region::Watches, ty, record, payload(key.len()))).collect();
        self.note_answer(id, record);
        self.jump(done, &results);
        self.resume(otherwise);
    }

    fn go_on_if(&mut self, condition: Value, otherwise: Block) {
        let next = self.next_block();
        self.branch_on(condition, next, otherwise);
        self.resume(next);
    }

    /// The address of the record that an anchor's word names.
    fn record_at(&mut self, word: Value, otherwise: Block) -> Value {
        let number = self.load(Region::Watches, types::I32, word, 0);
        let number = self.as_word(number);
        let (before, last) = (self.ins().iadd_imm_s(number, -1), self.load_runtime("gc0_last_record"));
        let exists = self.ins().icmp(IntCC::UnsignedLessThan, before, last);
        self.go_on_if(exists, otherwise);
        let (store, offset) = (self.load_runtime("gc0_records"), self.ins().imul_imm_u(number, i64::from(WORD)));
        self.ins().iadd(store, offset)
    }

    fn require_answer(&mut self, id: KindId, record: Value, key: &[Value], moves: bool, otherwise: Block) {
        let with_state = |state: State| i64::from(id.0) | (state as i64) << 16;
        // The two states that know a footprint differ in one bit.
        let either = if moves { with_state(State::Valid) ^ with_state(State::Moved) } else { 0 };
        let found = self.load(Region::Watches, types::I32, record, offset_of!(Header, kind) as i32);
        let found = self.ins().bor_imm_u(found, either);
        let is_valid = self.ins().icmp_imm_u(IntCC::Equal, found, with_state(State::Valid));
        self.go_on_if(is_valid, otherwise);
        for (at, &wanted) in key.iter().enumerate() {
            let found = self.load(Region::Watches, POINTER, record, payload(at));
            let is_same = self.ins().icmp(IntCC::Equal, found, wanted);
            self.go_on_if(is_same, otherwise);
        }
    }

    /// Tests a record's cell, and gives it `into` another, if it is two steps from the root.
    fn claim_again(&mut self, cell: Value, (root, mark): (Value, Value), into: Option<Value>, otherwise: Block) {
        self.go_on_if(cell, otherwise);
        let owner = self.load(Region::Cells, POINTER, cell, 0);
        let next = self.load(Region::Cells, POINTER, owner, 0);
        let is_owned = self.ins().icmp(IntCC::Equal, next, root);
        self.go_on_if(is_owned, otherwise);
        let Some(into) = into else { return };
        let second = self.load(Region::Cells, POINTER, owner, CELL_HELD as i32);
        let marker = self.ins().band_imm_u(second, RECORD_CELL as i64);
        let is_plain = self.ins().icmp_imm_u(IntCC::Equal, marker, 0);
        self.go_on_if(is_plain, otherwise);
        let is_unclaimed = self.ins().icmp(IntCC::NotEqual, owner, mark);
        self.go_on_if(is_unclaimed, otherwise);
        self.forward(cell, into);
    }

    /// Counts the steps that a record has saved, and makes the current one depend on it.
    fn note_answer(&mut self, id: KindId, record: Value) {
        let weight = self.load(Region::Watches, types::I32, record, offset_of!(Header, weight) as i32);
        let weight = self.as_word(weight);
        if self.cx.count {
            self.add_to(Symbol::RuntimeData("gc0_steps_saved"), 0, weight);
        }
        let credit = |this: &mut Self| this.add_to(Symbol::RuntimeData("gc0_credits"), i32::from(id.0) * WORD, weight);
        let Some(recorder) = self.recording.recorder else { return credit(self) };
        if recorder.may_be_idle {
            let reader = self.reader();
            let (is_idle, block) = (self.ins().icmp_imm_u(IntCC::Equal, reader, 0), self.new_block());
            self.when(is_idle, block, credit);
        }
        // A function that does without records still has those of the instances that it checks.
        let is_predicate = |id| self.cx.records.kind(id).abi.is(Kind::PREDICATE);
        let weight = if is_predicate(id) && !is_predicate(recorder.kind) { self.word(1) } else { weight };
        self.add_to(Symbol::RuntimeData("gc0_steps"), 0, weight);
        self.subscribe(recorder, USERS, |this| this.ins().iadd_imm_u(record, offset_of!(Header, users) as i64));
    }
}
