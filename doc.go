// Package nlprec is the root of a library for nonlinear preconditioning: it makes
// a simple, slow iteration such as ALS, HOOI or EM converge many times sooner.
// It has no code of its own. Start from:
//
//   - [github.com/nlprec/nlprec/optim], for an objective or iteration of your own
//   - [github.com/nlprec/nlprec/accel], for the accelerators
//   - [github.com/nlprec/nlprec/problems/cp] and
//     [github.com/nlprec/nlprec/problems/tucker], for tensor decompositions
//   - [github.com/nlprec/nlprec/compare], to compare methods
package nlprec
