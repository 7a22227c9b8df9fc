"""scikit-learn's estimators. Here X is samples x features, as there: W holds the weights and H the components."""

from nmfscope.estimator.minibatch import MiniBatchNMF
from nmfscope.estimator.nmf import NMF, non_negative_factorization

__all__ = ["NMF", "MiniBatchNMF", "non_negative_factorization"]
