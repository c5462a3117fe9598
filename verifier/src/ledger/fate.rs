//! Whether a function has a way through that is not doomed.
//!
//! Execution joins paths, so this keeps their tree. It is read only if some path was doomed.

use gc0_frontend::diagnostic::Diagnostic;

use crate::logic::{Logic, Moment};

/// From the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Open,
    /// It fails, but a `?` before the failure may stand for something that no run gets past.
    Excusable,
    Doomed,
}

enum Step {
    /// The path returns, stops or goes round its loop.
    End,
    Doom(Fate),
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
    pub fn doom(&mut self, diagnostic: Diagnostic, follows_unknown: bool) {
        self.steps.push(Step::Doom(if follows_unknown { Fate::Excusable } else { Fate::Doomed }));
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
        let doomed = !self.dooms.is_empty() && fate_of(&steps, Fate::Open, logic) != Fate::Open;
        (std::mem::take(&mut self.dooms), doomed)
    }
}

/// The fate of `steps`, given that of what follows them.
fn fate_of(steps: &[Step], afterwards: Fate, logic: &mut Logic) -> Fate {
    steps.iter().rev().fold(afterwards, |afterwards, step| match step {
        Step::End => Fate::Open,
        Step::Doom(fate) => *fate,
        Step::Branch { forgiving, arms } => {
            let fates = [0, 1].map(|index| fate_of(&arms[index].steps, afterwards, logic));
            if fates[0] == fates[1] {
                return fates[0];
            }
            // One arm settles the matter, unless it cannot be taken.
            let worse = usize::from(fates[1] > fates[0]);
            let deciding = if fates[worse] == Fate::Doomed && !forgiving { worse } else { 1 - worse };
            let taken = arms[deciding].start.is_some_and(|start| logic.was_reachable(start));
            fates[if taken { deciding } else { 1 - deciding }]
        }
    })
}
