//! Splits the groups of the unswept families into sets that no row and no swept group links.
//! State × year effects beside county effects, for one, fall apart by state.

use super::family::members;
use crate::sample::Grouping;

/// The connected sets of columns. Each family is a grouping and its number of columns per group,
/// and columns are numbered as their coordinates are, from 0.
pub fn components(swept: Option<&Grouping>, families: &[(&Grouping, usize)]) -> Vec<Vec<usize>> {
    let size = families.iter().map(|(groups, width)| groups.count * width).sum();
    let mut parents: Vec<usize> = (0..size).collect();
    let Some((leading, _)) = families.first() else { return Vec::new() };
    let mut first = 0;
    for (groups, width) in families {
        for _ in 0..*width {
            let pairs = leading.codes.iter().zip(&groups.codes);
            pairs.for_each(|(&a, &b)| join(&mut parents, a, first + b));
            first += groups.count;
        }
    }
    if let Some(swept) = swept {
        let mut met = vec![None; swept.count];
        for (&group, &column) in swept.codes.iter().zip(&leading.codes) {
            join(&mut parents, *met[group].get_or_insert(column), column);
        }
    }
    let roots: Vec<usize> = (0..size).map(|column| root(&mut parents, column)).collect();
    let mut sets = members(0..size, size, |column| roots[column]);
    sets.retain(|set| !set.is_empty());
    sets
}

fn root(parents: &mut [usize], mut node: usize) -> usize {
    while parents[node] != node {
        parents[node] = parents[parents[node]];
        node = parents[node];
    }
    node
}

fn join(parents: &mut [usize], a: usize, b: usize) {
    let (a, b) = (root(parents, a), root(parents, b));
    parents[a.max(b)] = a.min(b);
}
