//! The interpolation of least total variation on a plane's mesh, the paper's (9).
//!
//! Its solution obeys the discrete Laplace equation at every unknown node, so it is a sum
//! of the mesh's Green's functions, one for each known node. That takes a solve in 31
//! unknowns, where the mesh has 8,281.

use std::f64::consts::PI;
use std::sync::LazyLock;

use nalgebra::{DMatrix, DVector};

use crate::stats::random::Random;

/// The nodes along each side of the mesh, and the sigmas from its middle to an edge.
const SIDE: usize = 91;
pub(super) const REACH: f64 = 9.0;
/// The paper's K: the nodes of a plane that are simulated.
pub(crate) const KNOWN_NODES: usize = 30;

/// A node of the mesh.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Node([usize; 2]);

impl Node {
    fn at(index: usize) -> Self {
        Self([index / SIDE, index % SIDE])
    }

    /// Every node, from the middle outwards.
    pub(super) fn outwards() -> &'static [Self] {
        static NODES: LazyLock<Vec<Node>> = LazyLock::new(|| {
            let mut nodes: Vec<_> = (0..SIDE * SIDE).map(Node::at).collect();
            nodes.sort_by_key(|node| {
                node.0
                    .iter()
                    .map(|at| at.abs_diff(SIDE / 2).pow(2))
                    .sum::<usize>()
            });
            nodes
        });
        &NODES
    }

    /// `count` different nodes, at random.
    pub(crate) fn random(count: usize, random: &mut Random) -> Vec<Self> {
        let indices = rand::seq::index::sample(random, SIDE * SIDE, count);
        indices.into_iter().map(Self::at).collect()
    }

    /// Its coordinates, in sigmas.
    pub(crate) fn position(self) -> [f64; 2] {
        self.0
            .map(|at| REACH * (at as f64 / (SIDE / 2) as f64 - 1.0))
    }
}

/// The Green's function of a torus of twice the mesh's side, for offsets of 0 to `SIDE`,
/// from its cosine series.
static TORUS: LazyLock<DMatrix<f64>> = LazyLock::new(|| {
    let angle = |mode: usize| PI * mode as f64 / SIDE as f64;
    let cosines = DMatrix::from_fn(SIDE + 1, 2 * SIDE, |offset, mode| {
        (angle(mode) * offset as f64).cos()
    });
    let spectrum = DMatrix::from_fn(2 * SIDE, 2 * SIDE, |row, column| match row + column {
        0 => 0.0,
        _ => 1.0 / (4.0 - 2.0 * angle(row).cos() - 2.0 * angle(column).cos()),
    });
    &cosines * spectrum * cosines.transpose() / (4 * SIDE * SIDE) as f64
});

/// The Green's function of the mesh: that of the torus, for a source and its three
/// mirror images in the mesh's free edges.
fn green(first: Node, second: Node) -> f64 {
    let [rows, columns] = [0, 1].map(|axis| {
        let (a, b) = (first.0[axis], second.0[axis]);
        [a.abs_diff(b), (a + b + 1).min(2 * SIDE - a - b - 1)]
    });
    let torus = &*TORUS;
    rows.iter()
        .map(|&row| torus[(row, columns[0])] + torus[(row, columns[1])])
        .sum()
}

/// The smoothest surface through known nodes.
pub(crate) struct Interpolant {
    nodes: Vec<Node>,
    /// Each node's source strength, and last the constant term.
    sources: DVector<f64>,
}

impl Interpolant {
    /// None when a node is given twice.
    pub(crate) fn new(nodes: &[Node], values: &[f64]) -> Option<Self> {
        let count = nodes.len();
        // The last row makes the sources sum to zero: nothing flows over a free edge.
        let system = DMatrix::from_fn(count + 1, count + 1, |row, column| {
            match (nodes.get(row), nodes.get(column)) {
                (Some(&first), Some(&second)) => green(first, second),
                (None, None) => 0.0,
                _ => 1.0,
            }
        });
        let values = DVector::from_column_slice(values).push(0.0);
        Some(Self {
            nodes: nodes.to_vec(),
            sources: system.lu().solve(&values)?,
        })
    }

    pub(crate) fn value(&self, at: Node) -> f64 {
        let terms = self
            .nodes
            .iter()
            .zip(&self.sources)
            .map(|(&node, source)| source * green(at, node));
        self.sources[self.nodes.len()] + terms.sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::random::{normal_point, stream};

    /// The total variation is least where its derivative by each unknown node is zero.
    #[test]
    fn the_surface_meets_the_known_nodes_and_has_the_least_total_variation() {
        let mut random = stream(1, 0);
        let nodes = Node::random(KNOWN_NODES, &mut random);
        let values = normal_point(&mut random, KNOWN_NODES);
        let surface = Interpolant::new(&nodes, &values).unwrap();
        for &node in Node::outwards() {
            let here = surface.value(node);
            if let Some(known) = nodes.iter().position(|&known| known == node) {
                assert!((here - values[known]).abs() < 1e-9);
                continue;
            }
            let [row, column] = node.0;
            let neighbours = [
                [row.wrapping_sub(1), column],
                [row + 1, column],
                [row, column.wrapping_sub(1)],
                [row, column + 1],
            ];
            let derivative: f64 = (neighbours.into_iter())
                .filter(|other| other.iter().all(|&at| at < SIDE))
                .map(|other| here - surface.value(Node(other)))
                .sum();
            assert!(derivative.abs() < 1e-9, "{node:?}: {derivative}");
        }
    }
}
