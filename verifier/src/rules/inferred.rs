//! Invariants that nobody wrote. A guess stands if it holds on entry and again after the body, both
//! without a check, as a written one would have to.

use super::Executor;
use super::context::{Context, Mode};
use super::loops::{Head, Loop};
use crate::Saving;
use crate::logic::{Effort, Term};
use crate::savings::{self, Guess};
use gc0_frontend::plan::Site;

/// A wrong guess has the body verified again, so the cost multiplies with each loop around it.
const NESTED_GUESSES: u8 = 3;

impl<'p> Executor<'p> {
    /// Verifies a loop, again and again until all of the guesses left have stood.
    pub(super) fn iterate_with_guesses(&mut self, cx: &Context<'p>, parts: Loop<'p>, head: &Head) {
        let mut guesses = self.guess(cx, parts, head);
        let guessing = Context { guessing: cx.guessing + 1, ..cx.clone() };
        while !guesses.is_empty() {
            let supposed = std::mem::take(&mut guesses);
            let stood = self.attempt(|this| {
                guesses = this.iterate(&guessing, parts, head, &supposed);
                (guesses.len() == supposed.len()).then_some(())
            });
            if stood.is_some() || self.ledger.is_closed() {
                return;
            }
        }
        self.iterate(cx, parts, head, &[]);
    }

    /// The proposed invariants that hold as the loop is entered.
    fn guess(&mut self, cx: &Context<'p>, parts: Loop<'p>, head: &Head) -> Vec<Guess<'p>> {
        let mut guesses = Vec::new();
        if cx.guessing >= NESTED_GUESSES || cx.mode == Mode::Assume || self.has_ended(cx) {
            return guesses;
        }
        let entry = self.at_loop(cx, parts, Site::Code, None);
        if matches!(head, Head::Shared) && self.overview.uses(Saving::Carried) {
            guesses = self.aside(|side| side.carried_instances(&entry, parts.stmt));
        }
        if (cx.is_trial() || self.overview.has_tests(self.unit)) && self.infers(Saving::Counters) {
            guesses.extend(savings::bounds_of_counters(parts.guard, parts.body, self.state.locals()));
        }
        guesses.retain(|&guess| self.holds(&entry, guess));
        guesses
    }

    pub(super) fn holds(&mut self, cx: &Context<'p>, guess: Guess<'p>) -> bool {
        let shown = self.aside(|side| {
            side.surely(cx, |this, cx| match guess {
                Guess::Instance(carried) => {
                    let cx = carried.context(cx, |operand| this.eval(cx, operand));
                    this.consume_instance(&cx, carried.instance);
                    Some(())
                }
                _ => {
                    let bound = this.bound(cx, guess);
                    this.state.logic.proves(bound, Effort::Modest).then_some(())
                }
            })
        });
        shown.is_some()
    }

    /// Assumes a guess, at the head of its loop.
    pub(super) fn suppose(&mut self, cx: &Context<'p>, guess: Guess<'p>) {
        self.surely(cx, |this, cx| {
            let Guess::Instance(carried) = guess else {
                let bound = this.bound(cx, guess);
                this.state.assume(bound);
                return Some(());
            };
            let cx = carried.context(cx, |operand| this.eval(cx, operand));
            let at = this.instance_at(&cx, carried.instance);
            if this.state.heap().certain(&this.state.logic, at).is_none() {
                let (value, group) = (this.state.fresh_whole(), this.state.new_group());
                let chunk = this.state.chunk(at, value, Term::TRUE, group);
                this.state.admit(chunk);
                this.add_opened_view(&cx, &[chunk]);
            }
            Some(())
        });
    }

    fn bound(&mut self, cx: &Context<'p>, guess: Guess<'p>) -> Term {
        let (low, high) = match guess {
            Guess::Rises(local, start) => (start, self.state.locals()[local.index()]),
            Guess::Falls(local, start) => (self.state.locals()[local.index()], start),
            Guess::Within(gap) => {
                let (low, high) = (self.eval(cx, gap.low), self.eval(cx, gap.high));
                (low, self.state.logic.terms.offset(high, gap.is_inclusive.into()))
            }
            Guess::Instance(_) => unreachable!("an instance is no bound"),
        };
        self.state.logic.terms.at_most(low, high)
    }
}
