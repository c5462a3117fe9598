//! Whether an ordinary function returns whenever its precondition holds.

use std::cell::RefCell;
use std::rc::Rc;

use gc0_frontend::ir::{FunctionId, Type};

use crate::Options;
use crate::logic::{Effort, Logic, Term};
use crate::overview::Overview;
use crate::rules::{Mode, Trial, on_the_side};

/// How many `int` parameters measures are made of.
const MEASURED_PARAMS: usize = 6;

/// One parameter, or its excess over another.
type Measure = (usize, Option<usize>);

/// The measures that every recursive call so far has lowered.
pub struct Descent {
    pub function: FunctionId,
    params: Vec<Term>,
    measures: RefCell<Vec<Measure>>,
}

impl Descent {
    /// Drops the measures that a call with these arguments does not lower, and tells whether any is left.
    pub fn falls(&self, logic: &mut Logic, args: &[Term]) -> bool {
        let mut measures = self.measures.borrow_mut();
        measures.retain(|&(high, low)| {
            let terms = &mut logic.terms;
            let [before, after] = [&self.params[..], args]
                .map(|values| terms.minus(values[high], low.map_or(Term::ZERO, |low| values[low])));
            let floor = terms.int(-1);
            let falls = [terms.at_most(floor, before), terms.less(after, before)];
            let falls = terms.all(&falls);
            logic.proves(falls, Effort::Careful)
        });
        !measures.is_empty()
    }
}

/// It is so if the body can be gone through with no check, and each loop and recursion is seen to end.
pub fn is_total(overview: &Overview<'_>, id: FunctionId, options: &Options<'_>) -> bool {
    let function = &overview.program[id];
    let ints =
        || (0..function.param_count).filter(|&param| function.locals[param].ty == Type::Int).take(MEASURED_PARAMS);
    let measures = ints().flat_map(|high| ints().map(move |low| (high, (low != high).then_some(low)))).collect();
    let shown = on_the_side(overview, id, options, |side, cx, _| {
        side.state.become_imprecise(function.name_span);
        side.state.logic.be_thorough();
        let params = side.state.locals()[..function.param_count].to_vec();
        let descent = Descent { function: id, params: params.clone(), measures: RefCell::new(measures) };
        let cx = cx.on_trial(Mode::Try, &Rc::new(Trial::descending(Some(Rc::new(descent)))));
        side.surely(&cx, |this, cx| Some(this.read_body(cx, id, &params, None, &[])))
    });
    shown.flatten().is_some()
}
