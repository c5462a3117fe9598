//! Calls: their preconditions, the handing over of permissions, and inlining.

use cranelift_codegen::ir::Value;
use gc0_frontend::ir::{Body, Expr, FunctionId, Node, Type};
use gc0_frontend::plan::{Duty, Need, Point, Site};
use gc0_frontend::source::Span;
use gc0_runtime::abi::Fault;

use super::failure::{Demand, Reason};
use super::tags::Parting;
use super::{Frame, Lowerer, Names};
use crate::CountKind;
use crate::analysis::{Handover, Routine, Scope, Subject, Walk, WalkKind};
use crate::unit::Unit;

/// The largest function, in nodes, that is inlined into a loop, and into other code that runs often.
const INLINED_IN_LOOP: usize = 60;
const INLINED_IF_HOT: usize = 30;
/// How much one unit may grow by inlining, which keeps compile time linear.
const INLINING_BUDGET: usize = 240;
/// How many activations of one function a unit may hold.
const RECURSIVE_COPIES: usize = 2;

/// What a call gives back.
struct Returned {
    result: Option<Value>,
    /// The cell that holds what the callee has left for its caller.
    root: Option<Value>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn call_main(&mut self, main: FunctionId) -> Value {
        let (span, handover) = (self.cx.program[main].name_span, self.cx.transfers.borrow(main));
        let mark = self.precondition(main, &[], Site::Start, Demand::new(Reason::Start, span), handover);
        let root = self.inner_root(handover, mark, Parting::Call(main, span));
        self.invoke(main, span, root, &[]).result.expect("`main` returns an int")
    }

    pub(super) fn call_in_code(&mut self, call: &Expr, callee: FunctionId, args: &'a [Expr]) -> Option<Value> {
        let args: Vec<Value> = args.iter().map(|arg| self.value(arg)).collect();
        self.make_call(call, callee, &args)
    }

    /// Does the duties of a call in ghost code whose value nothing needs.
    pub(super) fn discharge_ghost_call(&mut self, call: &Expr, callee: FunctionId, args: &'a [Expr]) {
        let args: Vec<Value> = args.iter().map(|arg| self.value(arg)).collect();
        let only_check = |this: &mut Self| {
            let demand = Demand::new(Reason::Call(callee), call.span);
            this.precondition(callee, &args, Site::Call(call.id), demand, Handover::default());
        };
        self.if_needed_else(
            self.need(call.id, Duty::Evaluate),
            |this| _ = this.make_call(call, callee, &args),
            only_check,
        );
    }

    fn make_call(&mut self, call: &Expr, callee: FunctionId, args: &[Value]) -> Option<Value> {
        let (function, parting) = (&self.cx.program[callee], Parting::Call(callee, call.span));
        let handover = self.cx.transfers.enter(self.frame.scope, Scope::Body(callee));
        let demand = Demand::new(Reason::Call(callee), call.span);
        let mark = self.precondition(callee, args, Site::Call(call.id), demand, handover);
        self.with_names(Names::of_contract(function, args), |this| this.save_flags(Point::BeforeCall(call.id)));

        let root = self.inner_root(handover, mark, parting);
        let Returned { result, root } = self.invoke(callee, call.span, root, args);
        self.with_names(Names { result, ..Names::of_contract(function, args) }, |this| {
            this.take_back(handover, root, &function.ensures, parting);
            this.save_flags(Point::AfterCall(call.id));
        });
        result
    }

    fn precondition(
        &mut self,
        callee: FunctionId,
        args: &[Value],
        site: Site,
        demand: Demand,
        handover: Handover,
    ) -> Option<Value> {
        if !self.cx.checks.has_specifications() {
            return None;
        }
        let requires = &self.cx.program[callee].requires;
        let duties = self.cx.checks.precondition(self.frame.function, site, callee);
        self.with_names(Names::of_contract(&self.cx.program[callee], args), |this| {
            this.in_specification(duties, demand, |this| this.check(requires, handover.walk_in))
        })
    }

    /// Does the duties of a call in a specification, and makes the call as far as it is `wanted`.
    /// Gives its value if it is always made.
    pub(super) fn call_in_specification(
        &mut self,
        call: &'a Expr,
        callee: FunctionId,
        args: &'a [Expr],
        wanted: Need<'_>,
    ) -> Option<Value> {
        let (checks, transfers) = (&self.cx.checks, &self.cx.transfers);
        let args: Vec<Value> = args.iter().map(|arg| self.value(arg)).collect();
        let need = self.need(call.id, Duty::Precondition);
        let check =
            checks.precondition_walk(self.frame.duties, Node::Expr(call), callee).filter(|_| need != Need::Never);
        let handover = if wanted == Need::Never { Handover::default() } else { transfers.borrow(callee) };
        let retags = wanted != Need::Never && transfers.retags(Scope::Body(callee));
        let check_retags = check.is_some_and(|walk| transfers.retags(Scope::Walk(walk)));

        self.keeping_marks(retags || check_retags || handover.walk_in, |this| {
            let mark = handover.walk_in.then(|| this.new_mark());
            // A full check marks the footprint on its way.
            let check_moves = handover.walk_in && check.is_some_and(|walk| walk.kind == WalkKind::Check);
            if let Some(walk) = check {
                this.if_needed(if check_moves { Need::Always } else { need }, |this| {
                    let kind = if walk.kind == WalkKind::Check { CountKind::Predicate } else { CountKind::Expression };
                    this.counted(kind, call.span, |this| this.call_walk(walk, mark, &args, call.span));
                });
            }
            let mut value = None;
            this.if_needed(wanted, |this| {
                if handover.walk_in && !check_moves {
                    let walk = Walk { subject: Subject::Requires(callee), kind: WalkKind::Move };
                    this.counted(CountKind::Transfer, call.span, |this| this.call_walk(walk, mark, &args, call.span));
                }
                value = this.keeping_losses(transfers.drops_root(Scope::Body(callee)), |this| {
                    let root = this.inner_root(handover, mark, Parting::Call(callee, call.span));
                    let Returned { result, root } = this.invoke(callee, call.span, root, &args);
                    if let (true, Some(root)) = (handover.fresh_root, root) {
                        this.forward(root, this.root());
                    }
                    result
                });
            });
            value.filter(|_| wanted == Need::Always)
        })
    }

    fn invoke(&mut self, callee: FunctionId, span: Span, root: Option<Value>, args: &[Value]) -> Returned {
        let function = &self.cx.program[callee];
        let mut results = match function.body {
            Body::Code(_) if self.should_inline(callee) => self.inline(callee, span, root, args),
            Body::Code(_) => {
                let root = root.filter(|_| self.cx.transfers.uses_root(Scope::Body(callee)));
                let args: Vec<Value> = root.into_iter().chain(args.iter().copied()).collect();
                self.call_routine(Routine::Function(callee), &args, false, span)
            }
            Body::Native => {
                if !function.pure {
                    self.forgo_record();
                }
                self.locate_next_call(span);
                self.call_native(callee, args)
            }
            Body::Missing => {
                self.tables.undefined.get_or_insert(callee);
                let result = (function.result != Type::Void).then(|| self.default_value(&function.result));
                return Returned { result, root };
            }
        };
        let root = if self.cx.transfers.hands_back(callee) { results.pop() } else { root };
        Returned { result: results.pop(), root }
    }

    /// A call that runs once stays a call, which compiles faster and shows in a debugger.
    fn should_inline(&mut self, callee: FunctionId) -> bool {
        let inlining = &self.cx.inlining;
        // An inlined frame would not know that it is in the past.
        if !self.runs_often() || self.needs_own_copy(callee) || self.frame.in_past || self.cx.debug {
            return false;
        }
        let limit = if self.frame.in_loop { INLINED_IN_LOOP } else { INLINED_IF_HOT };
        let copies = self.inlined.iter().filter(|&&function| function == callee).count();
        let fits = |size: &usize| *size <= limit && self.inlined_size + size <= INLINING_BUDGET;
        let size = inlining.size(callee).filter(fits).filter(|_| copies < RECURSIVE_COPIES);
        size.inspect(|size| self.inlined_size += size).is_some()
    }

    fn inline(&mut self, callee: FunctionId, span: Span, root: Option<Value>, args: &[Value]) -> Vec<Value> {
        let exit = self.new_block();
        let returns = self.cx.signature(Unit::Function(callee)).returns;
        let results = returns.iter().map(|result| self.builder.append_block_param(exit, result.value_type)).collect();
        let frame = Frame {
            root,
            exit: Some(exit),
            in_loop: self.frame.in_loop,
            callers: self.frames_text(Fault::None, span),
            ..Frame::new(self.cx, callee, Scope::Body(callee))
        };
        let caller = std::mem::replace(&mut self.frame, frame);
        self.body(args);
        self.frame = caller;
        self.resume(exit);
        results
    }
}
