//! Whether a function has a way through that is not doomed.
//!
//! Execution joins paths, so this keeps their tree. It is read only if some path was doomed.

use gc0_frontend::diagnostic::Diagnostic;

use crate::logic::{Logic, Moment};

enum Step {
    /// The path returns, stops or goes round its loop.
    End,
    Doom,
    /// A branch met in an imprecise state forgives a doomed arm, if the other can be taken.
    Branch {
        forgiving: bool,
        arms: [Arm; 2],
    },
}

pub struct Arm {
    /// `None` if it is plainly infeasible.
    start: Option<Moment>,
    steps: Vec<Step>,
}

/// The steps before a branch, set aside while an arm runs.
pub struct Outer(Vec<Step>);

#[derive(Default)]
pub struct Fates {
    steps: Vec<Step>,
    /// One for each doomed path. Its severity is settled at the end.
    dooms: Vec<Diagnostic>,
}

impl Fates {
    pub fn doom(&mut self, diagnostic: Diagnostic) {
        self.steps.push(Step::Doom);
        self.dooms.push(diagnostic);
    }

    pub fn mark(&self) -> (usize, usize) {
        (self.steps.len(), self.dooms.len())
    }

    pub fn forget_since(&mut self, (steps, dooms): (usize, usize)) {
        self.steps.truncate(steps);
        self.dooms.truncate(dooms);
    }

    pub fn begin_arm(&mut self) -> Outer {
        Outer(std::mem::take(&mut self.steps))
    }

    pub fn end_arm(&mut self, outer: Outer, start: Option<Moment>, ended: bool) -> Arm {
        let mut steps = std::mem::replace(&mut self.steps, outer.0);
        if ended {
            steps.push(Step::End);
        }
        Arm { start, steps }
    }

    pub fn branch(&mut self, forgiving: bool, arms: [Arm; 2]) {
        if arms.iter().any(|arm| !arm.steps.is_empty()) {
            self.steps.push(Step::Branch { forgiving, arms });
        }
    }

    /// The reports of the doomed paths, and whether the function is left with no other.
    pub fn conclude(&mut self, logic: &mut Logic) -> (Vec<Diagnostic>, bool) {
        let steps = std::mem::take(&mut self.steps);
        let doomed = !self.dooms.is_empty() && is_doomed(&steps, false, logic);
        (std::mem::take(&mut self.dooms), doomed)
    }
}

/// Whether `steps` are doomed, given whether what follows them is.
fn is_doomed(steps: &[Step], afterwards: bool, logic: &mut Logic) -> bool {
    steps.iter().rev().fold(afterwards, |afterwards, step| match step {
        Step::End => false,
        Step::Doom => true,
        Step::Branch { forgiving, arms } => {
            let doomed = [0, 1].map(|index| is_doomed(&arms[index].steps, afterwards, logic));
            if doomed[0] == doomed[1] {
                return doomed[0];
            }
            // One arm settles the matter, unless it cannot be taken.
            let deciding = usize::from(doomed[0] == *forgiving);
            let taken = arms[deciding].start.is_some_and(|start| logic.was_reachable(start));
            doomed[if taken { deciding } else { 1 - deciding }]
        }
    })
}
