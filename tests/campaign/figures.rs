//! What a campaign has covered.

use std::collections::BTreeMap;
use std::fmt;

use gc0_frontend::ir::{Function, Node};
use gc0_verifier::{Cause, Report};

use crate::coverage::Coverage;
use crate::family::Family;
use crate::inputs::{INPUT_FUNCTION, Trial};
use crate::interpreter::Precision;
use crate::outcome::Ending;
use crate::subject::Subject;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variant {
    Original,
    Weakened,
    Mutated,
    Rearranged,
}

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub programs: usize,
    pub accepted: usize,
    /// Accepted, with runs that reach at least half of the statements outside `main`.
    pub ran_far: usize,
    /// Accepted, with a run that fails a check.
    pub stopped: usize,
}

#[derive(Default)]
pub struct Figures {
    pub sources: BTreeMap<(Family, Variant), Tally>,
    outcomes: BTreeMap<Ending, usize>,
    /// How many accepted programs have each feature.
    features: BTreeMap<&'static str, usize>,
    /// For each tuning of the verifier, how often it was tried, and how often it changed the plan.
    pub tunings: BTreeMap<String, (usize, usize)>,
    pub coverage: Coverage,
    pub native_runs: usize,
    /// Programs that ran out of fuel on every input. They are not counted elsewhere.
    pub discarded: usize,
    pub guarantees_kept: usize,
    pub dead_code_doomed: usize,
}

impl Figures {
    pub fn programs(&self) -> usize {
        self.sources.values().map(|tally| tally.programs).sum()
    }

    pub fn record_tuning(&mut self, name: String, changed_plan: bool) {
        let (tried, changed) = self.tunings.entry(name).or_default();
        (*tried, *changed) = (*tried + 1, *changed + usize::from(changed_plan));
    }

    pub fn record(&mut self, source: (Family, Variant), subject: &Subject, report: &Report, trials: &[Trial]) {
        let tally = self.sources.entry(source).or_default();
        tally.programs += 1;
        trials.iter().for_each(|trial| *self.outcomes.entry(trial.run.outcome.ending).or_default() += 1);
        if !report.verified() {
            return;
        }
        tally.accepted += 1;
        tally.ran_far += usize::from(runs_far(subject, trials));
        tally.stopped += usize::from(trials.iter().any(|trial| trial.run.outcome.ending == Ending::CHECK_FAILED));

        let precision = Precision::new(&subject.program);
        let is_precise = |function: &Function| {
            let mut precise = function.stmts().len() > 5;
            function.walk(&mut |node| {
                precise &= !matches!(node, Node::Formula(formula) if !precision.of(function, formula))
            });
            precise
        };
        let has_cause = |cause| report.checks.iter().any(|check| check.cause == cause);
        let features = [
            ("a precise function of over five statements", subject.user_functions().any(is_precise)),
            ("a conditional check", report.checks.iter().any(|check| !check.conditions.is_empty())),
            ("a check for overflow", has_cause(Cause::Overflow)),
            ("a check where the solver gave up", has_cause(Cause::GaveUp)),
            ("a doomed branch", has_cause(Cause::Doomed)),
        ];
        features
            .into_iter()
            .for_each(|(name, present)| *self.features.entry(name).or_default() += usize::from(present));
    }
}

fn runs_far(subject: &Subject, trials: &[Trial]) -> bool {
    let (mut statements, mut reached) = (0, 0);
    for function in subject.user_functions().filter(|f| !["main", INPUT_FUNCTION].contains(&f.name.as_str())) {
        function.walk(&mut |node| {
            if let Node::Stmt(stmt) = node {
                statements += 1;
                reached += usize::from(trials.iter().any(|trial| trial.run.visited.contains(&(stmt.span, true))));
            }
        });
    }
    2 * reached >= statements
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = |part: usize, whole: usize| format!("{:.0}%", 100.0 * part as f64 / whole.max(1) as f64);
        writeln!(f, "{:<24} {:>8} {:>9} {:>8} {:>14}", "source", "programs", "accepted", "ran far", "failed a check")?;
        for ((family, variant), &Tally { programs, accepted, ran_far, stopped }) in &self.sources {
            let source = format!("{family:?}, {variant:?}").to_lowercase();
            let [accepted, ran_far, stopped] = [accepted, ran_far, stopped].map(|part| share(part, programs));
            writeln!(f, "{source:<24} {programs:>8} {accepted:>9} {ran_far:>8} {stopped:>14}")?;
        }
        writeln!(f, "{:<24} {:>8}, and {} discarded as too long to interpret", "all", self.programs(), self.discarded)?;
        writeln!(f, "\nOf the accepted programs:")?;
        let accepted = self.sources.values().map(|tally| tally.accepted).sum();
        self.features.iter().try_for_each(|(name, &count)| writeln!(f, "{:>8} have {name}", share(count, accepted)))?;
        writeln!(
            f,
            "\nOutcomes of {} interpreted inputs. The builds ran {} times:",
            self.outcomes.values().sum::<usize>(),
            self.native_runs
        )?;
        self.outcomes.iter().try_for_each(|(ending, count)| writeln!(f, "{count:>8} {ending}"))?;
        writeln!(f, "\nPrograms that were verified again, and those that then had another plan, which was run:")?;
        self.tunings.iter().try_for_each(|(name, (tried, changed))| writeln!(f, "{tried:>8} {changed:>8} {name}"))?;
        writeln!(f, "\n{}", self.coverage)?;
        write!(
            f,
            "\n{} weakenings kept the gradual guarantee. {} were refused for code that only a specification had made dead.",
            self.guarantees_kept, self.dead_code_doomed
        )
    }
}
