//! Owner cells and the tags that point to them. `docs/runtime.md` describes the scheme.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::ir::{Formula, FunctionId, ResourceId};
use gc0_frontend::source::Span;
use gc0_runtime::abi::CELL_HELD;

use super::Lowerer;
use super::builder::Region;
use super::failure::{Demand, Failure, Reason};
use crate::analysis::Handover;
use crate::layout::POINTER;
use crate::unit::{SlowPath, Symbol, Unit};

/// A place at which code may be parted from a permission, for a while or for good.
#[derive(Clone, Copy)]
pub enum Parting {
    Call(FunctionId, Span),
    Loop(Span),
    Return(Span),
}

impl Parting {
    fn span(self) -> Span {
        let (Self::Call(_, span) | Self::Loop(span) | Self::Return(span)) = self;
        span
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn root(&self) -> Value {
        self.frame.root.expect("the analysis gives a root to each scope that uses one")
    }

    pub(super) fn new_root(&mut self) -> Value {
        let root = self.pop_free_list(1, None);
        self.forward(root, root);
        root
    }

    /// A cell that no tag points to yet, and whose locations will belong to the current root.
    pub(super) fn new_mark(&mut self) -> Value {
        let mark = self.pop_free_list(1, None);
        self.forward(mark, self.root());
        mark
    }

    /// Gives all that belongs to `cell` to `target`. A cell that forwards to itself is a root.
    pub(super) fn forward(&mut self, cell: Value, target: Value) {
        self.store(Region::Cells, cell, 0, target);
    }

    /// Gives up all that `root` has.
    pub(super) fn drop_root(&mut self, root: Value, parting: Parting) {
        self.count_drop();
        let graveyard = self.load_runtime("gc0_graveyard");
        self.forward(root, graveyard);
        self.leave_note(root, "lost", parting);
    }

    /// Says in `root` why code can no longer reach what it has. Only a failure reads that.
    fn leave_note(&mut self, root: Value, fate: &str, parting: Parting) {
        let (name, is_lost) = (|id: FunctionId| &self.cx.program[id].name, fate == "lost");
        let (event, formula) = match parting {
            Parting::Call(callee, _) if is_lost => (format!("in the call of `{}`", name(callee)), "postcondition"),
            Parting::Call(callee, _) => (format!("from the call of `{}`", name(callee)), "precondition"),
            Parting::Loop(_) if is_lost => ("in the loop".to_owned(), "invariant"),
            Parting::Loop(_) => ("from the loop".to_owned(), "invariant"),
            Parting::Return(_) => (format!("by the return from `{}`", name(self.frame.function)), "postcondition"),
        };
        let at = parting.span();
        let note = self.literal(&format!("{fate} {event} at {}, whose {formula} does not claim it", self.place(at)));
        self.store(Region::Cells, root, CELL_HELD as i32, note);
    }

    /// The offset of the tag that an `Owned` duty must test, unless that test cannot fail here.
    pub(super) fn tested_tag(&self, resource: ResourceId) -> Option<i32> {
        let tested = self.cx.transfers.tests(self.frame.scope, self.cx.groups.leader(resource));
        self.cx.layout.tag(resource).filter(|_| tested)
    }

    pub(super) fn load_tag(&mut self, object: Value, tag: i32) -> Value {
        self.load(Region::Tags, POINTER, object, tag)
    }

    /// Fails unless `cell`, which is in the tag, leads to the current root. One step is tried inline.
    pub(super) fn test_owned(&mut self, object: Value, tag: i32, cell: Value, failure: Failure<'a>) {
        let root = self.root();
        let next = self.load(Region::Cells, POINTER, cell, 0);
        let (elsewhere, cold) = (self.ins().icmp(IntCC::NotEqual, next, root), self.cold_block());
        self.when(elsewhere, cold, |this| {
            this.unless_owned_through_records(object, tag, |this| {
                this.resolve(object, tag, root);
                let owner = this.load_tag(object, tag);
                let owned = this.ins().icmp(IntCC::Equal, owner, root);
                this.fail_unless(owned, failure);
            });
        });
    }

    /// If the tag leads elsewhere than to `wanted`, the runtime finds out why, unless that is null.
    fn resolve(&mut self, object: Value, tag: i32, wanted: Value) {
        let offset = self.word(tag.into());
        self.call_unit(Unit::Shortcut, &[object, offset, wanted]);
    }

    /// What a callee has given back is two steps from the root. Saving every register would cost far more.
    pub(super) fn shortcut(&mut self, params: &[Value]) {
        let (tag, wanted) = (self.ins().iadd(params[0], params[1]), params[2]);
        let [forwards, near, far] = [(); 3].map(|()| self.new_block());
        let cell = self.load_tag(tag, 0);
        let next = self.load(Region::Cells, POINTER, cell, 0);
        self.branch_on(next, forwards, far);

        self.resume(forwards);
        let second = self.load(Region::Cells, POINTER, next, 0);
        let is_near = self.ins().icmp(IntCC::Equal, second, wanted);
        self.branch_on(is_near, near, far);
        self.resume(near);
        self.store(Region::Tags, tag, 0, wanted);
        self.store(Region::Cells, cell, 0, wanted);
        self.ins().return_(&[]);

        self.resume(far);
        self.call_unit(Unit::Thunk(SlowPath::Resolve), params);
        self.ins().return_(&[]);
    }

    /// Marks a location that is known to be owned.
    pub(super) fn move_tag(&mut self, object: Value, tag: i32, mark: Value) {
        let cell = self.load_plain_tag(object, tag, mark);
        if self.cx.transfers.suspends_marks() || self.may_be_in_past() {
            let next = self.load(Region::Cells, POINTER, cell, 0);
            // In the past, every tag that is not yet the past's own must be put back afterwards.
            let (root, null) = (self.root(), self.word(0));
            let is_logged = match self.may_be_in_past() {
                true => self.ins().icmp(IntCC::NotEqual, next, root),
                false => self.ins().icmp(IntCC::Equal, next, null),
            };
            let cold = self.cold_block();
            self.when(is_logged, cold, |this| this.resolve(object, tag, null));
        }
        self.set_tag(object, tag, mark);
    }

    /// Overwrites a tag that [`Self::load_plain_tag`] has just read.
    pub(super) fn set_tag(&mut self, object: Value, tag: i32, mark: Value) {
        let cell = self.claimant(mark);
        self.store(Region::Tags, object, tag, cell);
    }

    /// Runs `action`, which may overwrite tags, in the middle of a formula. While the formula's
    /// mark is suspended, each tag that points to it takes the slow path, which logs it.
    pub(super) fn keeping_marks<R>(&mut self, retags: bool, action: impl FnOnce(&mut Self) -> R) -> R {
        let Some(mark) = self.frame.mark.take_if(|_| retags) else { return action(self) };
        let (root, zero, height) = (self.root(), self.word(0), self.load_runtime("gc0_log_height"));
        self.forward(mark, zero);
        self.store(Region::Cells, mark, CELL_HELD as i32, root);
        let result = action(self);
        let now = self.load_runtime("gc0_log_height");
        let (logged, cold) = (self.ins().icmp(IntCC::NotEqual, now, height), self.cold_block());
        self.when(logged, cold, |this| _ = this.call_unit(Unit::Thunk(SlowPath::Restore), &[height]));
        self.forward(mark, root);
        self.store(Region::Cells, mark, CELL_HELD as i32, zero);
        self.frame.mark = Some(mark);
        result
    }

    /// Runs a call from a specification. What it drops comes back to the current root afterwards.
    pub(super) fn keeping_losses<R>(&mut self, drops: bool, action: impl FnOnce(&mut Self) -> R) -> R {
        if !drops {
            return action(self);
        }
        let graveyards = self.open_graveyard();
        let result = action(self);
        self.close_graveyard(graveyards, self.root());
        result
    }

    /// Sends dropped roots to a new graveyard. Gives the one outside, and that one.
    pub(super) fn open_graveyard(&mut self) -> (Value, Value) {
        let (outer, own) = (self.load_runtime("gc0_graveyard"), self.new_root());
        let variable = self.address_of(Symbol::RuntimeData("gc0_graveyard"));
        self.store(Region::Runtime, variable, 0, own);
        (outer, own)
    }

    pub(super) fn close_graveyard(&mut self, (outer, own): (Value, Value), heir: Value) {
        let variable = self.address_of(Symbol::RuntimeData("gc0_graveyard"));
        self.store(Region::Runtime, variable, 0, outer);
        self.forward(own, heir);
    }

    /// The root on which a callee or a loop starts, given the mark of the formula just checked.
    pub(super) fn inner_root(&mut self, handover: Handover, mark: Option<Value>, parting: Parting) -> Option<Value> {
        if handover.fresh_root {
            self.forgo_record();
            self.leave_note(self.root(), "withheld", parting);
        }
        match mark.filter(|_| handover.walk_in) {
            Some(mark) => {
                self.forward(mark, mark);
                Some(mark)
            }
            None if handover.fresh_root => Some(self.new_root()),
            None => self.frame.root,
        }
    }

    /// Ends a handover. If it asks for a walk, only the footprint of `formula` comes back.
    pub(super) fn take_back(
        &mut self,
        handover: Handover,
        inner: Option<Value>,
        formula: &'a Formula,
        parting: Parting,
    ) {
        let Some(inner) = inner.filter(|_| handover.fresh_root) else { return };
        let outer = self.root();
        if !handover.walk_out {
            return self.forward(inner, outer);
        }
        // Nothing is tested on this walk, so the outer root itself can serve as the mark.
        let demand = Demand::new(Reason::Unstated, parting.span());
        self.in_specification(self.frame.duties.none(), demand, |this| this.check_with(formula, Some(outer), true));
        self.drop_root(inner, parting);
    }
}
