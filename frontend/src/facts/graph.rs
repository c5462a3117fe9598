//! Strongly connected components.

/// Numbers the components of a graph so that every edge leads to the same or a lower number, and
/// gives each vertex's number. Iterative, because call chains can be as long as the program.
pub fn components(edges: &[Vec<usize>]) -> Vec<usize> {
    const UNSET: usize = usize::MAX;
    let mut component = vec![UNSET; edges.len()];
    let mut order = vec![UNSET; edges.len()];
    let mut lowest = vec![UNSET; edges.len()];
    let (mut visited, mut finished) = (0, 0);
    let mut open = Vec::new();
    for root in 0..edges.len() {
        let mut path = if order[root] == UNSET { vec![(root, 0)] } else { continue };
        while let Some((vertex, edge)) = path.pop() {
            if edge == 0 {
                (order[vertex], lowest[vertex]) = (visited, visited);
                visited += 1;
                open.push(vertex);
            }
            if let Some(&next) = edges[vertex].get(edge) {
                path.push((vertex, edge + 1));
                if order[next] == UNSET {
                    path.push((next, 0));
                } else if component[next] == UNSET {
                    lowest[vertex] = lowest[vertex].min(order[next]);
                }
                continue;
            }
            if let Some(&(parent, _)) = path.last() {
                lowest[parent] = lowest[parent].min(lowest[vertex]);
            }
            if lowest[vertex] == order[vertex] {
                while let Some(member) = open.pop() {
                    component[member] = finished;
                    if member == vertex {
                        break;
                    }
                }
                finished += 1;
            }
        }
    }
    component
}

/// Gives each vertex the merge of its own value and those of all that it reaches.
pub fn close_over<T: Clone + Default>(edges: &[Vec<usize>], own: &[T], merge: impl Fn(&mut T, &T)) -> Vec<T> {
    let component = components(edges);
    let mut vertices: Vec<usize> = (0..edges.len()).collect();
    vertices.sort_by_key(|&vertex| component[vertex]);
    let mut merged = vec![T::default(); edges.len()];
    for vertex in vertices {
        let (lower, rest) = merged.split_at_mut(component[vertex]);
        merge(&mut rest[0], &own[vertex]);
        for reached in edges[vertex].iter().filter_map(|&next| lower.get(component[next])) {
            merge(&mut rest[0], reached);
        }
    }
    component.iter().map(|&number| merged[number].clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_is_one_component_above_what_it_reaches() {
        let component = components(&[vec![1], vec![2], vec![1, 3], vec![]]);
        assert_eq!(component, [2, 1, 1, 0]);
    }

    #[test]
    fn values_flow_against_the_edges() {
        let closed = close_over(&[vec![1], vec![2], vec![1, 3], vec![]], &[1, 2, 4, 8], |a, b| *a |= *b);
        assert_eq!(closed, [15, 14, 14, 8]);
    }
}
