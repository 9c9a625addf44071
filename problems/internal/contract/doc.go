// Package contract has what the contractions of all models share: the checked
// data, the place of the factors in x, and the cutting of work into tasks. Below
// it, mttkrp has CP's contractions, ttm Tucker's, and hosvd the singular vectors
// that both start from.
//
// # Words
//
//   - A factor is a mode's matrix. It is held transposed, rank × size, so that the
//     kernels' vectors run along the long side whatever the rank.
//   - A slice is the cells with one index in one mode, and a fibre those that differ
//     only in one mode. An unfolding is the matrix of all fibres along a mode.
//   - To contract a mode is to sum over it, weighted by a factor. CP does so for each
//     component by itself; with all modes but one, that is the MTTKRP (the matricised
//     tensor times the Khatri–Rao product). Tucker does so for every combination of
//     components, one TTM (tensor times matrix) after another.
//   - A pass is one reading of the whole tensor. It is the cost that matters.
//   - A task is a piece of a job for one thread. Tasks are cut by shape alone and
//     their sums are taken in order, so results do not depend on the threads.
//
// # CP's tree
//
// The modes are split in two sides, left and right. One pass contracts all modes
// of one side. Its result, a partial, keeps the other side's modes and a row for
// each component, and is small enough to serve each of those modes cheaply:
//
//	                 tensor (i, j, k)
//	   a pass with C ╱              ╲ a pass with A and B
//	left partial (r, i, j)        right partial (r, k)
//	  with B ╱     ╲ with A               │
//	 MTTKRP of A   MTTKRP of B       MTTKRP of C
//
// A partial's key is the factors that went into it: C for the left one here. It is
// used again whenever x has the same key, bit for bit.
//
// The memo keeps the left partials of recent sweeps, its history. A partial is linear
// in a key of one factor, so for a key that is a combination of those held, it is the
// same combination of their partials, with no pass. That serves any accelerator's
// extrapolation. A partial's drift is its rounding error, in units of that of a pass;
// where a combination would drift too far, the memo makes a pass after all. A line is
// the left partial along x + α·dir, as a polynomial in α, for line searches.
//
// If the last mode is short, a partial that keeps the others would be almost as large as the
// tensor. The left partial then contracts only the mode before it, and keeps (r, i, k).
//
// # CP's projection
//
// The two-level sweep contracts every mode with a basis, down to a core. The first of those
// contractions, in the lead mode, is the only pass, and takes the place of the left partial's. Its result, the
// flat tensor, gives the other modes' MTTKRPs for any lead factor in the span of that basis.
//
// # Tucker's tree
//
// A node is the tensor contracted in all modes outside a range. The root is the tensor,
// each node halves its parent's range, and the leaf for a mode is the Y that HOOI needs
// there. A node is kept until one of the factors in it changes:
//
//	               tensor (i, j, k)
//	        with W ╱            ╲ with U and V
//	      (c, i, j)              (a, b, k)
//	with V ╱     ╲ with U
//	(b, c, i)    (c, a, j)
//
// A sparse tensor has no tree. Its entries are grouped by slice for each mode, so that a
// row of a result is one thread's sum.
package contract
