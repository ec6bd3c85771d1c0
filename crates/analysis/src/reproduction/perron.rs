//! The dominant eigenvalue of a non-negative matrix, its share in each index, and their derivatives.

use epifolio_solvers::linear::{Lu, Matrix, add_scaled, dot, eigenvalues, largest};

/// Eigenvalues this close, relatively, count as one repeated eigenvalue.
const TIE: f64 = 1e-8;

#[derive(Clone, Debug)]
pub(super) struct Perron {
    pub(super) matrix: Matrix,
    pub(super) radius: f64,
    is_simple: bool,
}

impl Perron {
    pub(super) fn of(matrix: Matrix) -> Option<Self> {
        let all = eigenvalues(&matrix)?;
        let radius = all.first().map_or(0.0, |first| first[0].max(0.0));
        let is_simple =
            radius > 0.0 && all.get(1).is_none_or(|second| second[0] < (1.0 - TIE) * radius);
        Some(Self { matrix, radius, is_simple })
    }

    fn shifted(&self, matrix: &Matrix, shift: f64) -> Matrix {
        let mut shifted = matrix.clone();
        shifted.add_scaled(-shift, &Matrix::identity(matrix.rows()));
        shifted
    }

    /// The left and right eigenvectors, whose product is 1, by inverse iteration.
    fn vectors(&self) -> Option<[Vec<f64>; 2]> {
        let dominant = |matrix: &Matrix| {
            let lu = Lu::of(&self.shifted(matrix, self.radius * (1.0 + 1e-4 * TIE)))?;
            let mut vector = vec![1.0; matrix.rows()];
            for _ in 0..4 {
                lu.solve(&mut vector);
                let size = largest(&vector);
                vector.iter_mut().for_each(|entry| *entry = entry.abs() / size);
            }
            Some(vector)
        };
        let (left, right) = (dominant(&self.matrix.transposed())?, dominant(&self.matrix)?);
        let product = dot(&left, &right);
        self.is_simple.then(|| [left.iter().map(|entry| entry / product).collect(), right])
    }

    /// The radius times the diagonal of its spectral projector.
    pub(super) fn parts(&self) -> Option<Vec<f64>> {
        if self.radius == 0.0 {
            return Some(vec![0.0; self.matrix.rows()]);
        }
        let [left, right] = self.vectors()?;
        let part = |(l, r): (&f64, f64)| if l * r < 1e-15 { 0.0 } else { self.radius * l * r };
        Some(left.iter().zip(right).map(part).collect())
    }

    /// The derivatives of the radius and the parts, as the matrix moves by `change`.
    pub(super) fn slopes(&self, change: &Matrix) -> Option<(f64, Vec<f64>)> {
        let [left, right] = self.vectors()?;
        let radius = dot(&left, &change.apply(&right));
        // Adding the projector makes the singular system regular, and fixes the normalisation.
        let mut deflated = self.shifted(&self.matrix, self.radius);
        (0..right.len())
            .for_each(|i| add_scaled(deflated.row_mut(i), self.radius * right[i], &left));
        let push = self.shifted(change, radius).scaled(-1.0);
        let right_slope = deflated.solve(&push.apply(&right))?;
        let left_slope = deflated.transposed().solve(&push.transposed().apply(&left))?;
        let part = |i: usize| {
            radius * left[i] * right[i]
                + self.radius * (left_slope[i] * right[i] + left[i] * right_slope[i])
        };
        Some((radius, (0..right.len()).map(part).collect()))
    }
}
