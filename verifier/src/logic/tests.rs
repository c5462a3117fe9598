//! The simplifier, the lemmas and the encodings, against the machine's own arithmetic.

use super::*;

const EDGES: [i32; 9] = [i32::MIN, -65537, -7, -1, 0, 1, 5, 65535, i32::MAX];

/// An unknown that equals `value`, though only the solver can tell.
fn disguised(logic: &mut Logic, value: i32) -> Term {
    let unknown = logic.fresh(Range::INT, 0);
    let (doubled, wanted) = (logic.terms.sum(&[(unknown, 2)], 0), logic.terms.int(i64::from(value) * 2));
    let equal = logic.terms.equal(doubled, wanted);
    logic.assume(equal);
    unknown
}

fn assert_is(logic: &mut Logic, term: Term, expected: i32, what: &str) {
    let expected = logic.terms.int(expected.into());
    let equal = logic.terms.equal(term, expected);
    assert_ne!(logic.possible(equal, Effort::Full), Answer::No, "{what}: the true value was refuted");
    assert_eq!(logic.possible(!equal, Effort::Full), Answer::No, "{what}: the true value was not proved");
}

#[test]
fn operations_agree_with_the_machine() {
    for op in [Op::Mul, Op::Div, Op::Rem, Op::Shl, Op::Shr, Op::And, Op::Or, Op::Xor] {
        for (left, right) in EDGES.into_iter().flat_map(|left| EDGES.map(|right| (left, right))) {
            let right = if matches!(op, Op::Shl | Op::Shr) { right & 31 } else { right };
            if matches!(op, Op::Div | Op::Rem) && left.checked_div(right).is_none() {
                continue;
            }
            for hide_right in [false, true] {
                let (mut logic, _) = Logic::new(1, false);
                let a = disguised(&mut logic, left);
                let b = if hide_right { disguised(&mut logic, right) } else { logic.terms.int(right.into()) };
                let result = logic.operate(op, a, b);
                assert_is(&mut logic, result, op.apply(left, right) as i32, &format!("{left} {op:?} {right}"));
            }
        }
    }
}

#[test]
fn sums_wrap_around() {
    for (left, right) in EDGES.into_iter().flat_map(|left| EDGES.map(|right| (left, right))) {
        let (mut logic, _) = Logic::new(1, false);
        let (a, b) = (disguised(&mut logic, left), disguised(&mut logic, right));
        let sum = logic.wrapping_sum(&[(a, 1), (b, 1)]);
        let result = logic.wrapping_sum(&[(a, -1), (sum, -1)]);
        let expected = left.wrapping_neg().wrapping_sub(left.wrapping_add(right));
        assert_is(&mut logic, result, expected, &format!("-{left} - ({left} + {right})"));
    }
}

#[test]
fn ranges_answer_without_the_solver() {
    let (mut logic, _) = Logic::new(1, false);
    let (index, limit) = (logic.fresh(Range::NATURAL, 0), logic.fresh(Range::INT, 0));
    let below = logic.terms.less(index, limit);
    logic.assume(below);
    let next = logic.wrapping_sum(&[(index, 1), (Term::ONE, 1)]);
    let still_inside = logic.terms.at_most(next, limit);
    assert!(logic.proves(still_inside, Effort::Full));
    assert_eq!(logic.into_log().0, 0);
}

#[test]
fn a_supposition_ends_with_its_scope() {
    let (mut logic, _) = Logic::new(1, false);
    let unknown = logic.fresh(Range::INT, 0);
    let positive = logic.terms.less(Term::ZERO, unknown);
    logic.enter(positive);
    assert!(logic.knows(positive));
    assert_eq!(logic.leave(), positive);
    assert_eq!(logic.possible(!positive, Effort::Full), Answer::Yes);
}
