// Sum-of-squares certificates: proofs that a local minimum is the global one.
//
// Write any rotation as candidate * R(q), q = (w, v), and let m be the nine quadratic monomials other than w^2. Then
//
//     cost(q) - cost(candidate) = m' G m + 2 w^2 gradient . m + (v' Lambda v) depth(q)
//
// for many pairs (G, Lambda). If both are positive semidefinite, no rotation in front of the camera costs less than
// cost(candidate) - gradient' inverse(G) gradient.
#pragma once

#include "npnp/descent.h"

namespace npnp::detail {

class Certifier {
 public:
  Certifier(const Problem& problem, const Candidate& candidate);

  /// A lower bound from multipliers known in closed form, or zero.
  double closed_form_bound() const;

  /// The same from a short search among them all.
  double searched_bound() const;

  /// A lower bound from an approximate G and a positive semidefinite Lambda, or zero.
  double bound_near(const Matrix9& gram_guess, const Eigen::Matrix3d& lambda) const;

 private:
  friend struct CertifierProbe;  // The tests compare the private derivatives with finite differences.

  double bound_from(const Matrix9& gram) const;
  Matrix9 gram_with(const Eigen::Matrix3d& lambda) const;
  double spare_curvature() const;
  Matrix9 wall_gram(double share) const;
  Matrix9 small_patch_terms() const;

  const Problem& problem_;
  Eigen::Matrix3d rotation_;
  double cost_;
  Matrix9 gram_;  // G for Lambda = 0.
  Vector9 gradient_;
  double depth_;  // depth(q) = depth_ |q|^2 + depth_change_ . m
  Vector9 depth_change_;
};

}  // namespace npnp::detail
