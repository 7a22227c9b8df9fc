"""Formulas and problems for checking the solvers, written without any of their code."""

import numpy as np
from scipy import optimize, special


def divergence(X, Y, beta):
    """Over the entries of X that are not NaN."""
    present = ~np.isnan(X)
    X, Y = np.asarray(X, float)[present], np.asarray(Y, float)[present]
    if beta == 1:
        return special.kl_div(X, Y).sum()
    if beta == 0:
        return (X / Y - np.log(X / Y) - 1).sum()
    return (X**beta + (beta - 1) * Y**beta - beta * X * Y ** (beta - 1)).sum() / (beta * (beta - 1))


def model(result):
    return result.W.astype(float) @ result.H.astype(float)


def relative_error(X, result):
    return np.linalg.norm(X - model(result)) / np.linalg.norm(np.asarray(X, float))


def low_rank(m=30, n=90, rank=4, noise=0.05, seed=0):
    generator = np.random.default_rng(seed)
    return generator.random((m, rank)) @ generator.random((rank, n)) + noise * generator.random((m, n))


def mean_angle(found, truth):
    """In degrees, with the columns matched one to one."""
    found, truth = (each / np.linalg.norm(each, axis=0) for each in (found, truth))
    angles = np.degrees(np.arccos(np.clip(found.T @ truth, -1, 1)))
    return angles[optimize.linear_sum_assignment(angles)].mean()
