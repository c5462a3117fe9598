//! Checks that keep records: the copies of functions and walks that do, and the choice between
//! those and the plain ones. `docs/runtime.md` describes the scheme.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, Block, InstBuilder, Value, types};
use cranelift_frontend::Variable;
use gc0_frontend::ir::{Formula, FunctionId};
use gc0_frontend::source::Span;
use gc0_runtime::record_abi::{ANSWERED, DECLINED, Exchange, Kind, Request};

use super::rereads::Rereads;
use super::{Frame, Lowerer, Names};
use crate::analysis::{Input, KindId, Routine, Scope, Walk, WalkKind};
use crate::layout::POINTER;
use crate::unit::{Symbol, Unit};

/// The runtime's look-ups for keys of each length. The first takes any.
const BEGIN_RECORD: [&str; 5] =
    ["gc0_begin_record", "gc0_begin_record_1", "gc0_begin_record_2", "gc0_begin_record_3", "gc0_begin_record_4"];

/// What one unit knows about records at the point being lowered. Inlined calls share it.
#[derive(Default)]
pub struct Recording {
    pub recorder: Option<Recorder>,
    /// Whether the unit only runs as a part of a check, so that calls in its code may use records too.
    pub is_check: bool,
    /// In a walk: its mark, and the cell that it stores in that mark's stead.
    pub claimant: Option<(Value, Variable)>,
    pub rereads: Rereads,
    /// The object whose children were last fetched, where every path to here agrees on that.
    pub fetched: Option<Variable>,
    /// In a walk that keeps a record: where it goes when it is done, and how many records ran before it.
    ending: Option<(Block, Value)>,
}

/// On whose behalf the code being lowered reads.
#[derive(Clone, Copy)]
pub struct Recorder {
    /// The kind whose lists of readers it uses.
    pub kind: KindId,
    /// See `Reader` in the runtime.
    pub reader: Variable,
    /// The object in which the reader is anchored.
    pub anchor: Option<Value>,
    /// Whether the reader is often 0.
    pub may_be_idle: bool,
}

/// The blocks, still empty, in which a look-up goes on if it does not begin a record.
pub struct Verdicts {
    pub answered: Block,
    pub declined: Block,
}

impl<'a> Lowerer<'a> {
    pub(super) fn declare_kinds(&mut self) {
        let records = &self.cx.records;
        if !records.kinds.is_empty() {
            let is_eager = self.word(records.is_eager.into());
            self.call_runtime("gc0_start_records", &[is_eager]);
        }
        for kind in &records.kinds {
            let word = self.word(kind.abi.to_word().cast_signed());
            self.call_runtime("gc0_declare_kind", &[word]);
        }
    }

    /// The copy of `routine` that a call from here needs, unless that is the plain one.
    pub(super) fn tracked_copy(&self, routine: Routine) -> Option<Unit> {
        let (records, Recording { recorder, is_check, .. }) = (&self.cx.records, &self.recording);
        let own = records.kind_of(routine);
        let is_wanted = match (routine, self.unit) {
            _ if !self.may_keep_records() => false,
            _ if recorder.is_some() => true,
            (Routine::Function(id), _) => records.helps(id) && (*is_check || self.frame.demand.is_some()),
            (Routine::Walk(walk), Unit::Walk(plain)) if records.recurse_together(walk, plain) => false,
            (Routine::Walk(walk), _) => records.helps_walk(walk),
        };
        is_wanted.then(|| Unit::Tracked(own.or(recorder.map(|recorder| recorder.kind)), routine))
    }

    /// Records are of the present heap only.
    pub(super) fn may_keep_records(&self) -> bool {
        let Recording { recorder, is_check, .. } = &self.recording;
        if *is_check || recorder.is_some() { !self.frame.in_past } else { !self.may_be_in_past() }
    }

    /// Whether a call of `function` must stay a call, for its records' sake.
    pub(super) fn needs_own_copy(&self, function: FunctionId) -> bool {
        self.cx.records.helps(function) && self.tracked_copy(Routine::Function(function)).is_some()
    }

    /// Calls the right copy of `routine`. A walk's `args` start with the root and the mark. One that `is_lone`
    /// gets a mark of its own instead, and none if a record answers for it.
    pub(super) fn call_routine(&mut self, routine: Routine, args: &[Value], is_lone: bool, span: Span) -> Vec<Value> {
        let with_mark = |this: &mut Self| match is_lone {
            true => [&[args[0], this.new_mark()], &args[2..]].concat(),
            false => args.to_vec(),
        };
        let Some(unit) = self.tracked_copy(routine) else {
            let args = with_mark(self);
            self.locate_next_call(span);
            return self.call_unit(Unit::plain(routine), &args);
        };
        let is_walk = matches!(routine, Routine::Walk(_));
        let into = (is_walk && !is_lone).then(|| self.claimant(args[1]));
        let done = self.new_block();
        let returns = self.cx.signature(unit).returns;
        let results = returns.iter().map(|result| self.builder.append_block_param(done, result.value_type)).collect();
        self.try_answer(routine, args, into, done);

        let mut args = with_mark(self);
        args.push(self.reader());
        args.extend(is_walk.then(|| into.unwrap_or_else(|| self.word(0))));
        self.locate_next_call(span);
        let returned = self.call_unit(unit, &args);
        self.jump(done, &returned);
        self.resume(done);
        results
    }

    /// Called before a walk goes round its loop. It is done if the record of `args` has the answer.
    pub(super) fn try_answer_for_tail(&mut self, walk: Walk, args: &[Value]) {
        let (Some((mark, _)), Some((done, _))) = (self.recording.claimant, self.recording.ending) else { return };
        let into = self.claimant(mark);
        self.try_answer(Routine::Walk(walk), &[&[self.root(), mark], args].concat(), Some(into), done);
    }

    pub(super) fn reader(&mut self) -> Value {
        match self.recording.recorder {
            Some(recorder) => self.builder.use_var(recorder.reader),
            None => self.word(0),
        }
    }

    /// What a claim stores in a tag to give it `mark`.
    pub(super) fn claimant(&mut self, mark: Value) -> Value {
        match self.recording.claimant {
            Some((own, cell)) if own == mark => self.builder.use_var(cell),
            _ => mark,
        }
    }

    /// Spoils the current record, at a step that it could not stand for.
    pub(super) fn forgo_record(&mut self) {
        if self.recording.recorder.is_some() {
            let reader = self.reader();
            let own = self.ins().ireduce(types::I32, reader);
            self.call_runtime("gc0_spoil", &[own]);
        }
    }

    pub(super) fn count_drop(&mut self) {
        self.forgo_record();
        if self.cx.records.counts_drops() {
            let one = self.word(1);
            self.add_to(Symbol::RuntimeData("gc0_drops"), 0, one);
        }
    }

    pub(super) fn variable(&mut self, first: Value) -> Variable {
        let variable = self.builder.declare_var(self.builder.func.dfg.value_type(first));
        self.builder.def_var(variable, first);
        variable
    }

    /// Lowers a copy that notes what it reads for a record of `kind`. Without a kind, it only calls such copies.
    pub(super) fn tracked(&mut self, kind: Option<KindId>, routine: Routine, params: &[Value]) {
        let (params, added) = params.split_at(self.cx.signature(Unit::plain(routine)).params.len());
        let reader = self.variable(added[0]);
        self.recording.is_check = true;
        self.recording.recorder = kind.map(|kind| Recorder { kind, reader, anchor: None, may_be_idle: false });
        match (routine, self.cx.records.kind_of(routine)) {
            (Routine::Function(id), None) => self.function(id, params),
            (Routine::Function(id), Some(kind)) => self.recorded_function(id, kind, params),
            (Routine::Walk(walk), own) => {
                self.recording.claimant = Some((params[1], self.variable(added[1])));
                self.recording.ending = own.map(|_| (self.new_block(), self.load_runtime("gc0_running")));
                self.walk(walk, params);
                if let (Some(kind), Some((done, depth))) = (own, self.recording.ending) {
                    self.resume(done);
                    self.end_records(self.request(kind, Some(routine)), depth);
                    self.ins().return_(&[]);
                }
            }
        }
    }

    fn recorded_function(&mut self, id: FunctionId, kind: KindId, params: &[Value]) {
        let (cx, routine) = (self.cx, Routine::Function(id));
        let (root, args) = params.split_at(cx.transfers.uses_root(Scope::Body(id)).into());
        let (exit, depth) = (self.new_block(), self.load_runtime("gc0_running"));
        let returns: Vec<ir::Type> = self.builder.func.signature.returns.iter().map(|one| one.value_type).collect();
        let results: Vec<Value> = returns.iter().map(|&ty| self.builder.append_block_param(exit, ty)).collect();
        let names = Names::of_contract(&cx.program[id], args);
        self.frame =
            Frame { root: root.first().copied(), exit: Some(exit), names, ..Frame::new(cx, id, Scope::Body(id)) };
        let Verdicts { answered, declined } = self.begin_record(kind, self.request(kind, Some(routine)), [None; 2]);
        self.body(args);

        self.resume(exit);
        let kept = usize::from(cx.records.kind(kind).abi.results);
        results[..kept].iter().for_each(|&result| self.put_result(kind, 0, result));
        self.end_records(self.request(kind, Some(routine)), depth);
        self.ins().return_(&results);

        // A function that hands a root back has dropped one, so it never has an answer.
        self.resume(answered);
        let answer: Vec<Value> = returns.iter().map(|&ty| self.get_result(kind, 0, ty)).collect();
        self.ins().return_(&answer);

        self.resume(declined);
        let results = self.call_plain_copy(routine, params, cx.program[id].name_span);
        self.ins().return_(&results);
    }

    /// Called at the head of a walk's loop, with the root and the mark.
    pub(super) fn begin_walk(&mut self, walk: Walk, cells: &[Value], args: &[Value], formula: &Formula) {
        let Some((mark, claimant)) = self.recording.claimant else { return };
        let into = self.builder.use_var(claimant);
        let cell = self.ins().select(into, into, mark);
        self.builder.def_var(claimant, cell);
        let routine = Routine::Walk(walk);
        let (Some(kind), Some((done, _))) = (self.cx.records.kind_of(routine), self.recording.ending) else { return };
        let Verdicts { answered, declined } =
            self.begin_record(kind, self.request(kind, Some(routine)), [Some(mark), Some(into)]);
        let evaluate = self.new_block();
        self.jump(evaluate, &[]);
        self.resume(declined);
        self.call_plain_copy(routine, &[cells, args].concat(), formula.span);
        self.jump(done, &[]);
        self.resume(answered);
        self.jump(done, &[]);
        self.resume(evaluate);
    }

    pub(super) fn leave_walk(&mut self) {
        match self.recording.ending {
            Some((done, _)) => self.jump(done, &[]),
            None => _ = self.ins().return_(&[]),
        }
    }

    /// The plain copy takes this one's place, so a call stack must not show both.
    fn call_plain_copy(&mut self, routine: Routine, params: &[Value], span: Span) -> Vec<Value> {
        self.locate_next_call(span);
        self.tables.sites.last_mut().into_iter().for_each(|site| site.frames.clear());
        self.call_unit(Unit::plain(routine), params)
    }

    /// Looks for the record of the current inputs, and goes on where that must be evaluated. If the
    /// anchor is NULL there is no record, and the evaluation is a part of the reader's own.
    pub(super) fn begin_record(&mut self, id: KindId, request: u64, [mark, into]: [Option<Value>; 2]) -> Verdicts {
        let (kind, null) = (self.cx.records.kind(id), self.word(0));
        let [look_up, unanswered, begun, evaluate, answered, declined] = [(); 6].map(|()| self.new_block());
        let anchor = kind.anchor.map(|(local, shape)| (self.input(Input::Local(local)), shape));
        match anchor {
            Some((object, _)) => self.branch_on(object, look_up, evaluate),
            None => self.jump(look_up, &[]),
        }

        self.resume(look_up);
        self.put_key(id, |_| None);
        self.put_outputs(id, kind.abi.sums.into());
        let word = anchor.zip(self.cx.records.watches.anchor(id));
        let word = word.map_or(null, |((object, shape), word)| self.watch_word(shape, word, object, None));
        let (request, user) = (self.word(request.cast_signed()), self.reader());
        let [root, mark, into] = [self.frame.root, mark, into].map(|cell| cell.unwrap_or(null));
        let begin = BEGIN_RECORD.get(usize::from(kind.abi.keys)).unwrap_or(&BEGIN_RECORD[0]);
        let verdict = self.call_runtime(begin, &[request, user, word, root, mark, into]);
        let is_answered = self.ins().icmp_imm_s(IntCC::Equal, verdict, ANSWERED.cast_signed());
        self.branch_on(is_answered, answered, unanswered);
        self.resume(unanswered);
        let is_declined = self.ins().icmp_imm_s(IntCC::Equal, verdict, DECLINED.cast_signed());
        self.branch_on(is_declined, declined, begun);

        self.resume(begun);
        let recorder = self.recording.recorder.as_mut().expect("a record is begun where there is a reader");
        recorder.anchor = anchor.map(|(object, _)| object);
        self.builder.def_var(recorder.reader, verdict);
        if let (true, Some((_, claimant))) = (kind.abi.is(Kind::CLAIMS), self.recording.claimant) {
            let cell = self.load_exchange(offset_of!(Exchange, cell), POINTER);
            self.builder.def_var(claimant, cell);
        }
        self.jump(evaluate, &[]);
        self.resume(evaluate);
        Verdicts { answered, declined }
    }

    /// `routine` is the one that keeps the records, unless a loop does.
    pub(super) fn request(&self, kind: KindId, routine: Option<Routine>) -> u64 {
        let moves = matches!(routine, Some(Routine::Walk(Walk { kind: WalkKind::Move, .. })));
        Request::new(kind.0, self.cx.records.kind(kind).abi, moves).0
    }

    /// Ends the records that have begun since `depth` were running.
    pub(super) fn end_records(&mut self, request: u64, depth: Value) {
        let now = self.load_runtime("gc0_running");
        let (any, block) = (self.ins().icmp(IntCC::NotEqual, now, depth), self.new_block());
        self.when(any, block, |this| {
            let request = this.word(request.cast_signed());
            this.call_runtime("gc0_end_records", &[request, depth]);
        });
    }
}
