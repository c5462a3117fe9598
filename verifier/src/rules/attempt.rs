//! Attempts. Each works on a copy and gives a result, and one that fails leaves nothing behind.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use gc0_frontend::ir::FunctionId;

use super::Executor;
use super::context::{Context, Mode};
use crate::explain::Shortfall;
use crate::savings::Descent;

/// The executor, while all that is done to it is sure to be undone. Nothing outside the rules can
/// get at it in any other way.
pub struct Side<'e, 'p>(&'e mut Executor<'p>);

impl<'p> Deref for Side<'_, 'p> {
    type Target = Executor<'p>;
    fn deref(&self) -> &Executor<'p> {
        self.0
    }
}

impl<'p> DerefMut for Side<'_, 'p> {
    fn deref_mut(&mut self) -> &mut Executor<'p> {
        self.0
    }
}

/// What comes of evaluating something with no check. Only the contexts inside it can reach it.
#[derive(Default)]
pub struct Trial {
    failed: Cell<bool>,
    /// The pure functions whose calls it has taken to return.
    pub(super) callees: RefCell<Vec<FunctionId>>,
    /// If its failure is to be explained, how many predicate bodies deep it is.
    pub explained_at: Option<u8>,
    pub shortfall: RefCell<Option<Shortfall>>,
    /// If it is to show that a function ends, the measures that may.
    pub descent: Option<Rc<Descent>>,
}

impl Trial {
    pub fn explaining(depth: u8) -> Self {
        Self { explained_at: Some(depth), ..Self::default() }
    }

    pub fn descending(descent: Option<Rc<Descent>>) -> Self {
        Self { descent, ..Self::default() }
    }

    pub fn has_failed(&self) -> bool {
        self.failed.get()
    }
}

impl<'p> Context<'p> {
    pub fn on_trial(&self, mode: Mode, trial: &Rc<Trial>) -> Self {
        Self { mode, point: None, trial: Some(trial.clone()), ..self.clone() }
    }

    /// Ends the trial, if this is one.
    pub(super) fn fail(&self) {
        self.trial.iter().filter(|_| self.is_trial()).for_each(|trial| trial.failed.set(true));
    }
}

impl<'p> Executor<'p> {
    /// Runs `work`, and undoes all of it.
    pub fn aside<T>(&mut self, work: impl FnOnce(&mut Side<'_, 'p>) -> T) -> T {
        let mark = self.ledger.mark();
        let result = self.hypothetically(|this| work(&mut Side(this)));
        self.ledger.undo_since(mark);
        result
    }

    /// Runs `work`, and undoes all of it but its verdicts.
    pub(super) fn hypothetically<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.supposing(|this| (work(this), false))
    }

    /// Runs `work`, and undoes all of it unless it gives a result before the budget is spent.
    pub(super) fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mark = self.ledger.mark();
        let result = self.supposing(|this| {
            let result = work(this).filter(|_| !this.ledger.is_closed());
            let lasts = result.is_some();
            (result, lasts)
        });
        if result.is_none() {
            self.ledger.undo_since(mark);
        }
        result
    }

    /// Attempts `work` with no check. Gives its result, and the pure functions that must not fail for
    /// it to stand.
    pub(super) fn unchecked<T>(
        &mut self,
        cx: &Context<'p>,
        mode: Mode,
        work: impl FnOnce(&mut Self, &Context<'p>) -> Option<T>,
    ) -> Option<(T, Vec<FunctionId>)> {
        let trial = Rc::new(Trial::descending(cx.trial.as_ref().and_then(|outer| outer.descent.clone())));
        let result = self.attempt(|this| work(this, &cx.on_trial(mode, &trial)).filter(|_| !trial.has_failed()))?;
        let mut callees = trial.callees.take();
        callees.sort_unstable();
        callees.dedup();
        Some((result, callees))
    }

    /// As [`unchecked`](Self::unchecked), for work that must rest on no function's being unable to fail.
    pub fn surely<T>(
        &mut self,
        cx: &Context<'p>,
        work: impl FnOnce(&mut Self, &Context<'p>) -> Option<T>,
    ) -> Option<T> {
        self.attempt(|this| this.unchecked(cx, Mode::Try, work).filter(|(_, callees)| callees.is_empty()))
            .map(|(result, _)| result)
    }

    fn supposing<T>(&mut self, work: impl FnOnce(&mut Self) -> (T, bool)) -> T {
        let (path, attempt) = (self.path_mark(), self.state.begin_attempt());
        let (result, lasts) = work(self);
        if lasts {
            self.state.commit(attempt);
        } else {
            self.state.abandon(attempt);
            self.forget_path_since(path);
        }
        result
    }

    /// How much lies behind the current path, beside its state.
    pub(super) fn path_mark(&self) -> [usize; 3] {
        [self.ledger.branches.mark(), self.postponed.len(), self.trace.mark()]
    }

    pub(super) fn forget_path_since(&mut self, [branches, postponed, trace]: [usize; 3]) {
        self.ledger.branches.forget_since(branches);
        self.postponed.truncate(postponed);
        self.trace.forget_since(trace);
    }
}
