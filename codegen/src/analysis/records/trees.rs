//! The structs that form trees with records, and the functions that change those. This only steers fetching.

use gc0_frontend::facts::graph;
use gc0_frontend::ir::{Expr, ExprKind, FunctionId, Node, Program, ShapeId, SlotId, Stmt, StmtKind, Target};
use gc0_runtime::record_abi::Kind;

use super::{KindId, Records, lists};

/// With one link there is nothing beside the path. With more than this, fetching costs more than it saves.
const LINKS: std::ops::RangeInclusive<usize> = 2..=4;
const MOST_ANCHORS: usize = 3;

#[derive(Default)]
pub struct Trees(Vec<Tree>);

pub struct Tree {
    pub shape: ShapeId,
    /// The slots that point to other nodes.
    pub links: Vec<SlotId>,
    /// The words of a node that lead to its records, and their kinds.
    pub anchors: Vec<(usize, Kind)>,
    writers: Vec<bool>,
}

impl Trees {
    pub(super) fn new(program: &Program, records: &Records<'_>) -> Self {
        let trees = (0..program.shapes.len() as u32).map(ShapeId).filter_map(|shape| {
            let links: Vec<SlotId> = lists::links(program, shape).collect();
            let kinds = (0..).map(KindId).zip(&records.kinds);
            let anchored = kinds.filter(|(_, kind)| kind.anchor.is_some_and(|(_, anchor)| anchor == shape));
            let anchors = anchored.filter_map(|(id, kind)| Some((records.watches.anchor(id)?, kind.abi)));
            let anchors: Vec<(usize, Kind)> = anchors.take(MOST_ANCHORS).collect();
            (LINKS.contains(&links.len()) && !anchors.is_empty()).then(|| Tree {
                shape,
                links,
                anchors,
                writers: writers(program, shape),
            })
        });
        Self(trees.collect())
    }

    /// The tree of which `slot` is a link, if `function` may change it.
    pub fn changed_through(&self, slot: SlotId, function: FunctionId) -> Option<&Tree> {
        self.0.iter().find(|tree| tree.links.contains(&slot) && tree.writers[function.index()])
    }
}

/// For each function, whether it or one that it calls writes to an object of this shape.
fn writers(program: &Program, shape: ShapeId) -> Vec<bool> {
    let (mut callees, mut writes) = (vec![Vec::new(); program.functions.len()], vec![false; program.functions.len()]);
    for (at, function) in program.functions.iter().enumerate() {
        function.walk(&mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => callees[at].push(function.index()),
            Node::Stmt(Stmt { kind: StmtKind::Assign { target: Target::Heap(place), .. }, .. }) => {
                writes[at] |= program[place.slot].shape == shape;
            }
            _ => {}
        });
    }
    graph::close_over(&callees, &writes, |a, b| *a |= *b)
}
