"""Accelerated fixed-point iterations, and CP, Tucker and PARAFAC2 decompositions.

fixed_point, root, minimize and Mixer speed up an iteration of your own, by the method auto (the default),
anderson, shifted, nesterov, squarem, ngmres, lbfgs, ncg, newton or plain. cp, tucker and parafac2 fit
models, select_rank suggests their size, and nlprec.tensorly has them under TensorLy's calls.
The work is done by the nlprec program, which the package holds and runs as a child process.
"""

from . import tensorly
from ._decompose import RankSurvey, cp, parafac2, select_rank, tucker
from ._errors import ConvergenceWarning, DataWarning, EngineError, ModelWarning, NlprecWarning
from ._models import CPModel, PARAFAC2Model, TuckerModel, load
from ._run import History, Result
from ._solve import Mixer, fixed_point, minimize, root

__version__ = "0.1.0"

__all__ = [
    "CPModel",
    "ConvergenceWarning",
    "DataWarning",
    "EngineError",
    "History",
    "Mixer",
    "ModelWarning",
    "NlprecWarning",
    "PARAFAC2Model",
    "RankSurvey",
    "Result",
    "TuckerModel",
    "cp",
    "fixed_point",
    "load",
    "minimize",
    "parafac2",
    "root",
    "select_rank",
    "tensorly",
    "tucker",
]

# So that help and tracebacks show the public names.
for _name in set(__all__) - {"tensorly"}:
    globals()[_name].__module__ = __name__
