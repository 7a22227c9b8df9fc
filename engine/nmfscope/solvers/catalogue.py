"""Every algorithm, by id."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from nmfscope.arrays import Array
from nmfscope.solvers import parameters
from nmfscope.solvers.algorithm import Aim, Algorithm, Losses
from nmfscope.solvers.methods import (
    archetypes,
    bounded,
    convolutive,
    frobenius,
    kl_newton,
    least_squares,
    local,
    minvol,
    orthogonal,
    separable,
    smooth,
    unmixing,
    volume,
)
from nmfscope.solvers.methods.multiplicative import mu_rule
from nmfscope.solvers.methods.penalties import penalised
from nmfscope.solvers.models import Convolutive
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.schemes import momentum, plain, solver
from nmfscope.solvers.steps import State, Task

_FROBENIUS, _KL = Losses((2.0,)), Losses((1.0,))

_BMME = (
    "Hien, Leplat and Gillis, Block majorization minimization with extrapolation and application to β-NMF"
    " (2024), arXiv:2401.06646"
)
_TALK = (
    "Ang, What's happening in nonnegative matrix factorization? Models and algorithms (talk, Leuven, 2018)"
)
_FASTMU = (
    "Pham, Cohen and Chonavel, A fast multiplicative updates algorithm for non-negative matrix factorization"
    " (2023), arXiv:2303.17992"
)
_BPALM = (
    "Ahookhosh, Hien, Gillis and Patrinos, Multi-block Bregman proximal alternating linearized minimization"
    " (2019), arXiv:1908.01402"
)

_SMOOTHED = (
    "Nadisic, Gillis and Kervazo, Smoothed separable nonnegative matrix factorization"
    " (2021), arXiv:2110.05528"
)
_ARCHETYPES = (
    "Zouaoui, Muhawenayo, Rasti, Chanussot and Mairal, "
    "Entropic descent archetypal analysis for blind hyperspectral unmixing"
    " (2023), doi:10.1109/TIP.2023.3301769"
)

_CONVOLUTIVE = (
    "Fagot, Wendt, Févotte and Smaragdis, "
    "Majorization-minimization algorithms for convolutive NMF with the beta-divergence (2019)"
)
_OURS = "Our own"

_NEVER_RISES = "The objective never rises."
_AHEAD = r"\hat H = H + \alpha_t \max(H - H_{\text{prev}}, 0)"

_entries: dict[str, Algorithm] = {}


def _twin(plain_id: str, **changes: Any) -> Algorithm:
    """The extrapolated form of an entry; `parameters` adds to the plain one's."""
    base = _entries[plain_id]
    changes["parameters"] = {**changes.get("parameters", {}), **base.parameters}
    return replace(base, plain_twin=plain_id, extrapolates=True, descends=False, **changes)


def _stacked(*lines: str) -> str:
    return r"\begin{gathered}" + r" \\ ".join(lines) + r"\end{gathered}"


def _restarted(plain_id: str, method: least_squares.Method) -> Algorithm:
    return _twin(
        plain_id,
        title=f"E-{_entries[plain_id].title}",
        purpose=f"{_entries[plain_id].title} from a point further along its last move, restarted when the error rises.",
        rule=_stacked(r"H_n = \text{update}(W_y, H_y)", r"H_y = [H_n + \alpha (H_n - H)]_+"),
        guarantee="A heuristic without a proof: the objective can rise, and the method then restarts.",
        parameters=parameters.RESTARTS,
        solver=penalised(frobenius.with_restarts(method)),
    )


def _fastmu(task: Task, Wt: Array, H: Array) -> Iterator[State]:
    if task.beta == 2:
        return frobenius.alternating(least_squares.fastmu)(task, Wt, H)
    return solver(kl_newton.fastmu_rule, plain)(task, Wt, H)


_entries["a-hals"] = Algorithm(
    title="A-HALS",
    aims=(Aim.FAST,),
    purpose="HALS with several cheap sweeps for each costly product with X.",
    rule=r"H_k \leftarrow \left[H_k + \frac{W_k^\top (X - WH)}{\|W_k\|^2}\right]_+",
    guarantee=_NEVER_RISES,
    source=_TALK,
    losses=_FROBENIUS,
    parameters={**parameters.inner_loop(0.01), **parameters.PENALTIES, **parameters.SCHEDULE},
    solver=penalised(frobenius.alternating(least_squares.accelerated_hals)),
    holds_parts=True,
    descends=True,
)
_entries["e-a-hals"] = _restarted("a-hals", least_squares.accelerated_hals)
_entries["hals"] = replace(
    _entries["a-hals"],
    title="HALS",
    purpose="Solves for one component at a time, exactly.",
    parameters=parameters.PENALTIES,
    solver=penalised(frobenius.alternating(least_squares.hals)),
)
_entries["anls"] = replace(
    _entries["hals"],
    title="ANLS",
    purpose="Solves for each factor exactly: few iterations, each of them costly.",
    rule=r"H \leftarrow \arg\min_{H \ge 0} \|X - WH\|^2",
    guarantee="The objective never rises, and every limit point is stationary.",
    parameters={},
    solver=frobenius.alternating(least_squares.exact),
)
_entries["e-anls"] = _restarted("anls", least_squares.exact)
_entries["gd"] = replace(
    _entries["hals"],
    title="Gradient descent",
    purpose="Projected gradient steps of one size: the baseline.",
    rule=r"H \leftarrow \left[H - \tfrac{1.9}{L}\, W^\top (WH - X)\right]_+",
    source=_FASTMU,
    parameters=parameters.inner_loop(0.1),
    solver=frobenius.alternating(least_squares.gradient_descent),
)
_entries["nenmf"] = _twin(
    "gd",
    title="NeNMF",
    purpose="Nesterov's fast gradient method on each factor in turn.",
    rule=_stacked(r"H_n = \left[Y - \tfrac{1}{L} W^\top (WY - X)\right]_+", r"Y = H_n + \alpha_j (H_n - H)"),
    guarantee="Each inner loop converges at the optimal rate; its steps need not all go down.",
    solver=frobenius.alternating(least_squares.nenmf),
)
_entries["apg"] = replace(
    _entries["hals"],
    title="APG",
    purpose="One gradient step a factor, with momentum that carries across iterations.",
    rule=_stacked(
        r"Y = H + \omega (H - H_{\text{prev}})",
        r"H \leftarrow \left[Y - \tfrac{1}{L} W^\top (WY - X)\right]_+",
    ),
    guarantee="The objective never rises, as an uphill iteration is redone; converges to a stationary point.",
    parameters={},
    solver=frobenius.apg,
    holds_parts=False,
    extrapolates=True,
)

_entries["mu"] = Algorithm(
    title="MU",
    aims=(Aim.COUNTS, Aim.FAST),
    purpose="Multiplicative updates: the classic, for any loss and for missing values.",
    rule=r"H \leftarrow H \circ \left(\frac{W^\top (X \circ (WH)^{\beta-2})}{W^\top (WH)^{\beta-1}}\right)^{\gamma}",
    guarantee="The objective never rises, for every β.",
    source=_BMME,
    losses=Losses((2.0, 1.0), any_other=True),
    parameters={**parameters.REPEATS, **parameters.PENALTIES, **parameters.SCHEDULE},
    solver=penalised(solver(mu_rule, plain)),
    descends=True,
    takes_missing=True,
    holds_parts=True,
    only_multiplies=True,
)
_entries["mue"] = _twin(
    "mu",
    title="MUe",
    purpose="MU from a point further along its last move: the same cost, in about half the iterations.",
    rule=_stacked(
        _AHEAD,
        r"H \leftarrow \hat H \circ \frac{W^\top (X \circ (W\hat H)^{\beta-2})}{W^\top (W\hat H)^{\beta-1}}",
    ),
    guarantee="Proven to converge to a stationary point for β from 1 to 2 only; the objective can rise.",
    parameters=parameters.MOMENTUM | parameters.DIRECTIONS,
    solver=penalised(solver(mu_rule, momentum)),
)
_entries["ccd"] = Algorithm(
    title="CCD",
    aims=(Aim.COUNTS,),
    purpose="Newton steps on one entry at a time: few iterations, and exact zeros in sparse factors.",
    rule=r"h_k \leftarrow \left[h_k - \frac{\sum_i W_{ik} (1 - x_i / y_i)}{\sum_i W_{ik}^2\, x_i / y_i^2}\right]_+",
    guarantee="None: a full Newton step can overshoot.",
    source=_BMME,
    losses=_KL,
    solver=solver(kl_newton.ccd_rule, plain),
)
_entries["fastmu"] = Algorithm(
    title="fastMU",
    aims=(Aim.FAST, Aim.COUNTS),
    purpose="Gradient steps with a size for each entry, from a tighter bound than MU's.",
    rule=r"H \leftarrow \left[H - 1.9\, \nabla / Z\right]_+,\quad \operatorname{diag} Z \succeq \nabla^2",
    guarantee="The objective never rises; for KL because a block that went uphill takes a MU step instead.",
    source=_FASTMU,
    losses=Losses((2.0, 1.0)),
    parameters=parameters.inner_loop(0.1),
    solver=_fastmu,
    descends=True,
)
_entries["fastmu-ex"] = _twin(
    "fastmu",
    title="fastMU-ex",
    aims=(Aim.FAST,),
    purpose="fastMU with Nesterov's momentum in each inner loop.",
    rule=_stacked(r"H_n = \left[Y - \nabla(Y) / Z\right]_+", r"Y = H_n + \alpha_j (H_n - H)"),
    guarantee=_entries["nenmf"].guarantee,
    losses=_FROBENIUS,
    solver=frobenius.alternating(least_squares.fastmu_extrapolated),
)
_entries["fastmu-approx"] = replace(
    _entries["fastmu"],
    title="fastMU-approx",
    aims=(Aim.COUNTS,),
    purpose="fastMU with its step sizes taken once from X. Unreliable on sparse data or factors; refuses zeros.",
    rule=r"H \leftarrow \left[H - 1.9\, \frac{W^\top (1 - X / WH)}{\tilde W^\top (1 / X)}\right]_+",
    guarantee="The objective never rises, as a block that went uphill takes a MU step; it can stall.",
    losses=_KL,
    solver=solver(kl_newton.fastmu_approx_rule, plain),
    takes_zeros=False,
)

_entries["conv-mu"] = replace(
    _entries["mu"],
    title="Convolutive MU",
    aims=(Aim.IN_TIME,),
    purpose="Each part is a short pattern over several samples, such as a drum hit or a glide.",
    rule=r"X \approx \textstyle\sum_l W_l\, \mathrm{shift}(H, l)",
    source=_CONVOLUTIVE,
    losses=Losses((1.0, 2.0), any_other=True),
    parameters=parameters.LAGS,
    solver=convolutive.convolutive(plain),
    model=Convolutive(),
    objective="convolutive",
    holds_parts=False,
)
_entries["smooth-mu"] = replace(
    _entries["mu"],
    title="Smooth MU",
    aims=(Aim.IN_TIME,),
    purpose="KL with components whose loudness changes slowly, as held notes and steady noise do.",
    rule=r"D_1 + \textstyle\sum_{k,t} \|w_k\|_1 \left(a_k H_{kt} + b_k (\Delta \sqrt{H_{kt}})^2\right)",
    guarantee=_NEVER_RISES,
    source=_OURS,
    losses=_KL,
    parameters=parameters.ACTIVATIONS,
    solver=smooth.smoothing(plain),
    objective="smooth",
    takes_missing=False,
)
for _plain, _make in [("conv-mu", convolutive.convolutive), ("smooth-mu", smooth.smoothing)]:
    _entries[f"{_plain}e"] = _twin(
        _plain,
        title=f"{_entries[_plain].title}e",
        rule=_stacked(_entries[_plain].rule, _AHEAD),
        guarantee="None is proven for this model; the objective can rise.",
        parameters=parameters.MOMENTUM | parameters.DIRECTIONS,
        solver=_make(momentum),
    )

_entries["robust-hals"] = Algorithm(
    title="Robust HALS",
    aims=(Aim.ROBUST,),
    purpose="Fits what most samples share and ignores the rest, such as whatever moves through a video.",
    rule=r"\textstyle\sum_{ij} \frac{r_{ij}^2 / 2}{1 + r_{ij}^2 / c^2},\quad r = X - WH",
    guarantee=_NEVER_RISES,
    source="Geman and McClure's loss, by reweighted least squares",
    losses=_FROBENIUS,
    parameters=parameters.CUTOFF,
    solver=bounded.bounded(plain),
    objective="bounded",
    descends=True,
    start="median",
    iterations=30,
)
_entries["e-robust-hals"] = _twin(
    "robust-hals",
    title="E-Robust HALS",
    rule=_stacked(_entries["robust-hals"].rule, _AHEAD),
    guarantee="None is proven for this loss; the objective can rise.",
    parameters=parameters.MOMENTUM | parameters.DIRECTIONS,
    solver=bounded.bounded(momentum),
)
_entries["local-hals"] = replace(
    _entries["hals"],
    title="Local HALS",
    aims=(Aim.UNIQUE,),
    purpose="Least squares with parts that each cover few of the features, such as the eyes or the mouth of a face.",
    rule=r"\|X - WH\| + \tfrac{\lambda}{\sqrt m} \textstyle\sum_k \|h_k\|_2 \|w_k\|_1",
    source=_OURS,
    parameters=parameters.LOCALITY | parameters.SCHEDULE,
    solver=local.local_parts(extrapolated=False),
    objective="local",
    holds_parts=False,
)
_entries["e-local-hals"] = _twin(
    "local-hals",
    title="E-Local HALS",
    guarantee=_entries["e-a-hals"].guarantee,
    # From the usual first weight it overshoots, and loses its lead in a run of restarts.
    parameters=parameters.RESTARTS
    | {"weight_start": replace(parameters.RESTARTS["weight_start"], default=0.25)},
    solver=local.local_parts(extrapolated=True),
)

for _plain, _ahead, _name, _bound, _how in [
    ("minvol-mu", "minvol-mue", "MU", minvol.lipschitz_bound, "one curvature for all of W"),
    ("minvol-mm", "minvol-mme", "MM", minvol.entrywise_bound, "a curvature for each entry"),
]:
    _goal = r"D_1(X, WH) + \lambda \log\det(W^\top W + \delta I)"
    _root = r"W \leftarrow \frac{\sqrt{(b + \mu)^2 + 4ac} - (b + \mu)}{2a}"
    _entries[_plain] = Algorithm(
        title=f"Min-vol {_name}",
        aims=(Aim.UNIQUE, Aim.COUNTS),
        purpose=f"KL with the smallest cone of parts, so that surplus components fade; {_how}.",
        rule=_stacked(_goal, _root),
        guarantee=_NEVER_RISES,
        source=_BMME,
        losses=_KL,
        parameters=parameters.MINIMUM_VOLUME,
        solver=minvol.minimum_volume(_bound, plain),
        objective="minvol",
        descends=True,
        only_multiplies=True,
        held=Block.W,
    )
    _entries[_ahead] = _twin(
        _plain,
        title=f"Min-vol {_name}e",
        rule=_stacked(_goal, _AHEAD, _root),
        guarantee="Converges to a stationary point; the objective can rise."
        if _name == "MU"
        else "None is proven for this bound; the objective can rise.",
        parameters=parameters.MOMENTUM,
        solver=minvol.minimum_volume(_bound, momentum),
    )

for _id, _title, _solver, _size, _how in [
    ("vol-logdet", "log-det", volume.logdet, r"\log\det(I + W^\top W / \delta)", "the log of its volume"),
    (
        "vol-eigen",
        "eigenvalue bound",
        volume.eigen,
        r"\log\det(I + W^\top W / \delta)",
        "a loose bound on its log-volume",
    ),
    ("vol-det", "determinant", volume.determinant, r"\det(W^\top W)", "its squared volume"),
    ("vol-nuclear", "nuclear norm", volume.nuclear, r"\|W\|_*", "the sum of W's singular values"),
    ("vol-sum", "sum of squares", volume.squares, r"\|W\|_F^2", "the squared lengths of its corners"),
    ("vol-box", "box", volume.box, r"\textstyle\prod_k \|w_k\|^2", "the box around its corners"),
]:
    _entries[_id] = Algorithm(
        title=f"Volume: {_title}",
        aims=(Aim.UNIQUE,),
        purpose=f"Finds the smallest simplex around mixed samples, measured by {_how}.",
        rule=_stacked(rf"\|X - WH\|^2 + \lambda\, {_size}", r"H \ge 0,\ \textstyle\sum_k H_{kj} \le 1"),
        guarantee="None: the bound is not tight, so the objective can rise."
        if _id == "vol-eigen"
        else _NEVER_RISES,
        source=_TALK,
        losses=_FROBENIUS,
        parameters=parameters.VOLUME,
        solver=_solver,
        objective="vol-logdet" if _id == "vol-eigen" else _id,
        descends=_id != "vol-eigen",
        start="snpa",
        iterations=500,
        needs_float64=True,
        held=Block.H,
        scaling=volume.to_unit_columns,
    )

_entries["unmix"] = replace(
    _entries["vol-logdet"],
    title="Robust unmixing",
    purpose="The smallest simplex near the purest pixels, found in spite of bad pixels, gaps and noise.",
    rule=_stacked(
        r"\|X - WH\|^2 + \lambda \log\det(I + W^\top W / \delta)",
        r"\textstyle + \sum_k \mu_k\, \mathrm{dist}(w_k, \text{purest}_k)^2",
    ),
    source=_SMOOTHED + ", for the start; the rest is our own",
    parameters=parameters.UNMIXING,
    solver=unmixing.unmix,
    objective="unmix",
    start="robust",
    iterations=100,
    takes_missing=True,
    anchored=True,
    holds_spectra=True,
)

_entries["spa"] = Algorithm(
    title="SPA",
    aims=(Aim.PURE,),
    purpose="Picks the most extreme samples as the parts, one at a time.",
    rule=r"j = \arg\max_j \|R_j\|,\quad R \leftarrow \left(I - \tfrac{R_j R_j^\top}{\|R_j\|^2}\right) R",
    guarantee="Exact when every part occurs pure, the parts are independent and mixtures sum to at most 1.",
    source=_TALK,
    losses=_FROBENIUS,
    solver=separable.successive(in_simplex=False),
    objective="spa",
    descends=True,
    needs_float64=True,
    held=Block.H,
)
_entries["snpa"] = replace(
    _entries["spa"],
    title="SNPA",
    purpose="Picks the sample furthest from any mixture of the picks so far: finds dark parts that SPA misses.",
    rule=_stacked(r"j = \arg\max_j \|X_j - W H_j\|", r"H \ge 0,\ \textstyle\sum_k H_{kj} \le 1"),
    guarantee="Exact when every part occurs pure and mixtures sum to at most 1, even for dependent parts.",
    solver=separable.successive(in_simplex=True),
    objective="snpa",
)
_entries["sspa"] = replace(
    _entries["spa"],
    title="Smoothed SPA",
    purpose="SPA with the median of many extreme samples as each part, which noise moves less.",
    rule=_stacked(
        r"j = \arg\max_j \|R_j\|",
        r"w = \operatorname{median}\{X_i : R_j^\top R_i \text{ is among the largest}\}",
    ),
    guarantee="Near the true parts when each has as many nearly pure samples as are pooled.",
    source=_SMOOTHED,
    parameters=parameters.POOL,
    objective="sspa",
)
_entries["archetypes"] = Algorithm(
    title="Archetypes",
    aims=(Aim.PURE,),
    purpose="Parts that are averages of samples, whatever their brightness: good on shaded scenes, bad on dark noise.",
    rule=_stacked(
        r"\|\bar X - \bar X B H\|^2,\quad \|\bar X_j\| = 1", r"B, H \ge 0,\ \text{their columns sum to } 1"
    ),
    guarantee="The objective never rises after the first iteration.",
    source=_ARCHETYPES,
    losses=_FROBENIUS,
    solver=archetypes.archetypes,
    objective="archetypes",
    start="robust",
    iterations=100,
    needs_float64=True,
    held=Block.W,
)

for _id, _bpalm, _how in [
    (
        "a-bpalm1",
        orthogonal.Bpalm(0.01, remembers=True),
        "starts with long steps and shortens them when they fail",
    ),
    ("a-bpalm2", orthogonal.Bpalm(0.1), "searches for a long step in every iteration"),
    ("bpalm", orthogonal.Bpalm(1.0), "takes the safe, short steps of the theory"),
]:
    _entries[_id] = Algorithm(
        title=_id.upper(),
        aims=(Aim.CLUSTERS,),
        purpose=f"Puts each sample in one cluster by making H's rows orthogonal; {_how}.",
        rule=_stacked(
            r"f = \tfrac12 \|X - WH\|^2 + \tfrac{\lambda}{2} \|I - HH^\top\|^2",
            r"H \leftarrow \arg\min_{Z \ge 0} \langle \nabla f, Z \rangle + L\, D_h(Z, H)",
        ),
        guarantee="Converges to a stationary point; the objective rises only when continuation raises λ.",
        source=_BPALM,
        losses=_FROBENIUS,
        parameters=parameters.ORTHOGONALITY,
        solver=_bpalm,
        objective="orthogonal",
        descends=True,
        start="nndsvd",
        iterations=2000,
        needs_float64=True,
        held=Block.H,
        measures=orthogonal.fidelity,
        scaling=orthogonal.to_paper_size,
    )

for _id in ("e-a-hals", "a-hals", "hals", "mue", "mu"):
    _entries[_id] = replace(_entries[_id], weighs=True)

ALGORITHMS: Mapping[str, Algorithm] = MappingProxyType(_entries)

# Those that do nothing with H but what `Spread` can, so that on a cluster it stays with the workers.
SPREAD_H = ("mu", "mue", "hals", "a-hals", "e-a-hals")

# Those from a file that whoever started the program named. Menus and names reach both.
OWN_RULES: dict[str, Algorithm] = {}
METHODS: Mapping[str, Algorithm] = ChainMap(OWN_RULES, _entries)
