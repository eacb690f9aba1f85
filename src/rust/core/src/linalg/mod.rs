//! Dense linear algebra, and the only module that picks processor instructions.

mod basis;
mod cholesky;
mod conjugate;
mod eigen;
mod krylov;
mod lanczos;
mod matrix;
mod probes;
mod product;
mod solvers;
mod sparse;
#[cfg(target_arch = "x86_64")]
mod thin;
mod tridiagonal;
mod vector;

pub(crate) use basis::{Basis, RANK_TOLERANCE};
pub(crate) use cholesky::Cholesky;
pub(crate) use conjugate::{fit_dummies, ConjugateGradients};
pub(crate) use eigen::{eigenvalues, Diagonalised, Eigen};
pub(crate) use krylov::{leading_eigen, Krylov};
pub(crate) use lanczos::{apply_function, Lanczos};
pub use matrix::Matrix;
pub(crate) use probes::Probes;
pub(crate) use product::{gemm, gram, long_product, multiply_add, pieces, product, View};
pub(crate) use solvers::{ScaledCholesky, Woodbury};
pub(crate) use sparse::{Entries, SparseSolver};
pub(crate) use vector::*;
