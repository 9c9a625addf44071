"""TensorLy's calls, so that a script changes one import:

    from nlprec.tensorly import parafac, non_negative_parafac, tucker, parafac2

The results are TensorLy's own classes if it is installed, and otherwise the tuples that they unpack to.
An argument that cannot be honoured raises NotImplementedError. svd, svd_mask_repeats, linesearch and
n_iter_parafac only tune TensorLy's way to the same model, so they are accepted and have no effect.
"""

from ._tensorly import non_negative_parafac, parafac, parafac2, tucker

__all__ = ["non_negative_parafac", "parafac", "parafac2", "tucker"]

for _name in __all__:
    globals()[_name].__module__ = __name__
