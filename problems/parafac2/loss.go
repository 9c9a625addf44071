package parafac2

import "github.com/nlprec/nlprec/problems/internal/loss"

// kind is PARAFAC2's only loss.
var kind = loss.LeastSquares
