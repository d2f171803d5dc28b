//! Local nodes that are no unknowns: each takes a weighted sum of the values at others, its *masters*.

use crate::simd::Real;

#[derive(Clone, Debug, Default)]
pub struct Hanging {
    /// In ascending order, each with the end of its run of `terms`.
    nodes: Vec<(u32, u32)>,
    /// (master, weight). No master hangs.
    terms: Vec<(u32, f64)>,
}

impl Hanging {
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// Nodes must come in ascending order, and the heaviest master first.
    pub fn push(&mut self, node: u32, masters: impl IntoIterator<Item = (u32, f64)>) {
        self.terms.extend(masters);
        self.nodes.push((node, self.terms.len() as u32));
    }

    /// Empty, unless the node hangs.
    pub fn masters(&self, node: u32) -> &[(u32, f64)] {
        let Ok(place) = self.nodes.binary_search_by_key(&node, |&(own, _)| own) else { return &[] };
        let start = place.checked_sub(1).map_or(0, |before| self.nodes[before].1);
        &self.terms[start as usize..self.nodes[place].1 as usize]
    }

    /// The (node, weight) of the unknowns that give a node's value: itself or its masters.
    pub fn unknowns(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let masters = self.masters(node as u32);
        let own = masters.is_empty().then_some((node, 1.0));
        own.into_iter().chain(masters.iter().map(|&(master, weight)| (master as usize, weight)))
    }

    /// The heaviest of [`Self::unknowns`].
    pub fn nearest(&self, node: usize) -> usize {
        self.masters(node as u32).first().map_or(node, |&(master, _)| master as usize)
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &[(u32, f64)])> {
        self.nodes.iter().scan(0, |start, &(node, end)| {
            Some((node as usize, &self.terms[std::mem::replace(start, end) as usize..end as usize]))
        })
    }

    /// Sets the hanging nodes of a field, after a `change` of each weight.
    pub(super) fn fill<T: Real>(&self, field: &mut [T], change: impl Fn(f64) -> f64) {
        for (node, terms) in self.rows() {
            let parts = terms.iter().map(|&(master, weight)| change(weight) * field[master as usize].wide());
            field[node] = T::of(parts.sum());
        }
    }

    /// The transpose of [`Self::fill`].
    pub(super) fn hand_over<T: Real>(&self, field: &mut [T], change: impl Fn(f64) -> f64) {
        for (node, terms) in self.rows() {
            let value = field[node].wide();
            terms
                .iter()
                .for_each(|&(master, weight)| field[master as usize] += T::of(change(weight) * value));
        }
    }
}
