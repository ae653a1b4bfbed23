// Operations on small dense blocks, written for a processor with 16 registers for doubles and no vector unit.
#pragma once

namespace tellonav::least_squares {

/// `count` vectors of equal length, one after another.
struct Vectors {
  const double* values;
  int count;
};

/// Adds `factor` times the dot product of a's vector i and b's vector j to sums[i * b.count + j]. If `a` and `b` are
/// the same, only the lower triangle is valid afterwards.
void add_dot_products(double factor, Vectors a, Vectors b, int length, double* sums);

/// Replaces the lower triangle of a matrix by its Cholesky factor L, with the diagonal inverted. False if the matrix is
/// not positive definite.
bool factor_in_place(double* lower, int size);
/// Multiplies each of `count` vectors by the inverse of L.
void substitute_forward(const double* lower, int size, double* vectors, int count = 1);
/// Multiplies a vector by the inverse of the transpose of L.
void substitute_back(const double* lower, int size, double* vector);
/// Subtracts from `vector` each of `terms`, times its own weight.
void subtract_combination(Vectors terms, const double* weights, int length, double* vector);

}  // namespace tellonav::least_squares
