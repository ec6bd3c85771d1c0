//! An LU factorisation that reuses its memory and lets the caller weigh the pivots.

use super::{Matrix, add_scaled, dot, largest};

pub struct Lu {
    /// The matrix to factor, and afterwards its factors.
    pub matrix: Matrix,
    /// The size against which each row is measured. Pivots are chosen relative to it, so that
    /// rounding in a large row never spills into a tiny one.
    pub row_sizes: Vec<f64>,
    swaps: Vec<usize>,
}

impl Lu {
    pub fn with_size(size: usize) -> Self {
        Self { matrix: Matrix::zeros(size, size), row_sizes: vec![1.0; size], swaps: vec![0; size] }
    }

    /// The factors of `matrix`, unless it is singular.
    pub fn of(matrix: &Matrix) -> Option<Self> {
        let row_sizes = (0..matrix.rows).map(|i| largest(matrix.row(i))).collect();
        let mut lu = Self { matrix: matrix.clone(), row_sizes, swaps: vec![0; matrix.rows] };
        lu.factor().then_some(lu)
    }

    /// Factors in place. False if the matrix is singular.
    pub fn factor(&mut self) -> bool {
        let n = self.matrix.rows;
        for k in 0..n {
            let weight = |i: usize| self.matrix[(i, k)].abs() / self.row_sizes[i];
            let best =
                (k + 1..n).fold(k, |best, i| if weight(i) > weight(best) { i } else { best });
            self.swaps[k] = best;
            if best != k {
                self.row_sizes.swap(k, best);
                let (above, below) = self.matrix.entries.split_at_mut(best * n);
                above[k * n..][..n].swap_with_slice(&mut below[..n]);
            }
            let (above, below) = self.matrix.entries.split_at_mut((k + 1) * n);
            let pivot_row = &above[k * n..];
            if pivot_row[k] == 0.0 || !pivot_row[k].is_finite() {
                return false;
            }
            for row in below.chunks_exact_mut(n).filter(|row| row[k] != 0.0) {
                let multiple = row[k] / pivot_row[k];
                row[k] = multiple;
                add_scaled(&mut row[k + 1..], -multiple, &pivot_row[k + 1..]);
            }
        }
        true
    }

    /// Like [`Self::solve`], for the transpose of the matrix.
    pub fn solve_transposed(&self, x: &mut [f64]) {
        for i in 0..self.swaps.len() {
            let (row, (solved, rest)) = (self.matrix.row(i), x.split_at_mut(i + 1));
            solved[i] /= row[i];
            add_scaled(rest, -solved[i], &row[i + 1..]);
        }
        for i in (0..self.swaps.len()).rev() {
            let (rest, solved) = x.split_at_mut(i);
            add_scaled(rest, -solved[0], self.matrix.row(i));
        }
        for (k, &other) in self.swaps.iter().enumerate().rev() {
            x.swap(k, other);
        }
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, x: &mut [f64]) {
        for (k, &other) in self.swaps.iter().enumerate() {
            x.swap(k, other);
        }
        for i in 0..self.swaps.len() {
            x[i] -= dot(&self.matrix.row(i)[..i], x);
        }
        for i in (0..self.swaps.len()).rev() {
            let row = self.matrix.row(i);
            x[i] = (x[i] - dot(&row[i + 1..], &x[i + 1..])) / row[i];
        }
    }
}
