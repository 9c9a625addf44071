// Package nlprec is the root of a library for nonlinear preconditioning: it makes
// a simple, slow iteration such as ALS, HOOI or EM converge many times sooner.
// It has no code of its own. Start from:
//
//   - [github.com/nlprec/nlprec/optim], for an objective or iteration of your own, and
//     [github.com/nlprec/nlprec/precond], to make one of a sweep or of equations
//   - [github.com/nlprec/nlprec/accel], for the accelerators: auto, Anderson, shifted
//     Anderson, Nesterov, SQUAREM, NGMRES, L-BFGS, NCG and Newton–Krylov
//   - [github.com/nlprec/nlprec/problems/cp], [github.com/nlprec/nlprec/problems/tucker]
//     and [github.com/nlprec/nlprec/problems/parafac2], for tensor decompositions, and
//     [github.com/nlprec/nlprec/tensor/tensorio], for their files
//   - [github.com/nlprec/nlprec/compare], to compare methods
package nlprec
