// Package warning names the reasons to distrust a fitted model, so that a program
// can tell them apart without reading their text.
package warning

// A Kind is one cause of a warning. Its value is also what the command's JSON has.
type Kind string

// The kinds. Later releases may add more.
const (
	Cancelling       Kind = "cancelling"         // components grow and cancel each other
	Runaway          Kind = "runaway"            // the model has grown without bound in the missing cells
	UnusedComponent  Kind = "unused_component"   // the model has a lower rank than was asked for
	Undetermined     Kind = "undetermined"       // the observed cells do not settle some missing ones
	ConstantData     Kind = "constant_data"      // all observed cells are equal, as under an inverted mask
	NegativeData     Kind = "negative_data"      // a nonnegative model cannot fit much of the data
	ErrorAboveTarget Kind = "error_above_target" // the chosen ranks miss the error that was asked for
	NotUnique        Kind = "not_unique"         // other factors give the very same model
	CellsLeftOut     Kind = "cells_left_out"     // no model with the fixed factors can fit some cells
	NotAMixture      Kind = "not_a_mixture"      // shares on the simplex stand for components without bound
)
