//! The keys and results of records, and the exchange through which they reach the runtime.

use std::mem::offset_of;

use cranelift_codegen::ir::{self, InstBuilder, Value};
use gc0_runtime::record_abi::Exchange;

use super::builder::Region;
use super::{Binding, Lowerer};
use crate::analysis::{Input, KindId};
use crate::layout::WORD;
use crate::unit::Symbol;

impl Lowerer<'_> {
    /// The words of a key. An input that is not `given` has its value here.
    pub(super) fn key(&mut self, id: KindId, given: impl Fn(Input) -> Option<Value>) -> Vec<Value> {
        let mut words = Vec::new();
        for inputs in &self.cx.records.kind(id).key.words {
            let mut word = self.word(0);
            for (&input, shift) in inputs.iter().zip([0, 32]) {
                let value = given(input).unwrap_or_else(|| self.input(input));
                let value = self.as_word(value);
                let shifted = self.ins().ishl_imm_u(value, shift);
                word = self.ins().bor(word, shifted);
            }
            words.push(word);
        }
        words
    }

    pub(super) fn put_key(&mut self, id: KindId, given: impl Fn(Input) -> Option<Value>) {
        self.key(id, given).into_iter().enumerate().for_each(|(at, word)| self.put_payload(at, word));
    }

    /// Puts the first `count` of a loop's variables in the exchange.
    pub(super) fn put_outputs(&mut self, kind: KindId, count: usize) {
        for (at, &local) in self.cx.records.kind(kind).outputs[..count].iter().enumerate() {
            let value = self.input(Input::Local(local));
            self.put_result(kind, at, value);
        }
    }

    /// Ghost values that no check needs are not computed, and count as 0.
    pub(super) fn input(&mut self, input: Input) -> Value {
        let names = &self.frame.names;
        let value = match input {
            Input::Local(local) => match names.locals.get(local.index()) {
                None | Some(Binding::Undeclared) => None,
                Some(_) => Some(self.local(local)),
            },
            Input::Old(index) => names.olds.get(index).copied().flatten(),
            Input::Result => names.result,
            Input::Flags => Some(self.flag_bits()),
            Input::Start | Input::Part => None,
            Input::Copy => Some(self.literal("copy")),
            Input::Root => self.frame.root,
            Input::Drops => Some(self.load_runtime("gc0_drops")),
        };
        value.unwrap_or_else(|| self.word(0))
    }

    fn put_payload(&mut self, at: usize, word: Value) {
        self.store_exchange(offset_of!(Exchange, payload) + at * WORD as usize, word);
    }

    pub(super) fn store_exchange(&mut self, offset: usize, word: Value) {
        let exchange = self.address_of(Symbol::RuntimeData("gc0_exchange"));
        self.store(Region::Runtime, exchange, offset as i32, word);
    }

    pub(super) fn put_result(&mut self, kind: KindId, at: usize, value: Value) {
        let word = self.as_word(value);
        self.put_payload(usize::from(self.cx.records.kind(kind).abi.keys) + at, word);
    }

    pub(super) fn get_result(&mut self, kind: KindId, at: usize, ty: ir::Type) -> Value {
        let at = usize::from(self.cx.records.kind(kind).abi.keys) + at;
        self.load_exchange(offset_of!(Exchange, payload) + at * WORD as usize, ty)
    }

    /// A narrow value is at the start of its word, on the little-endian processors that gc0 supports.
    pub(super) fn load_exchange(&mut self, offset: usize, ty: ir::Type) -> Value {
        let exchange = self.address_of(Symbol::RuntimeData("gc0_exchange"));
        self.load(Region::Runtime, ty, exchange, offset as i32)
    }
}
