"""The branches that the golden cases don't reach, against direct transcriptions of the rules."""

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from reference import divergence, low_rank, model

X = low_rank(12, 20, 3, noise=0.02)
GENERATOR = np.random.default_rng(5)
W0, H0 = GENERATOR.uniform(0.2, 1, (12, 3)), GENERATOR.uniform(0.2, 0.6, (3, 20))


def run(algorithm, iterations, X=X, **options):
    options = {"init": (W0, H0), "tol": 0, "record_every": 1, **options}
    return nmfscope.factorize(X, 3, algorithm=algorithm, max_iter=iterations, **options)


def nesterov(count):
    eta = [1.0]
    for _ in range(count):
        eta.append((1 + np.sqrt(1 + 4 * eta[-1] ** 2)) / 2)
    return (np.array(eta[:-1]) - 1) / eta[1:]


def sweep(X, W, H):
    H = H.copy()
    for k in range(len(H)):
        size = W[:, k] @ W[:, k]
        H[k] = np.maximum(H[k] + W[:, k] @ (X - W @ H) / size, 0)
    return H


@pytest.mark.parametrize("hp", [1, 2, 3])
def test_restarts_follow_the_rule_with_its_four_parameters(hp):
    warm = run("mu", 3)  # from here no component dies, which the transcription can't handle
    W0, H0 = warm.W, warm.H
    W, H, Wy, Hy, alpha, cap, error, restarts = W0, H0, W0, H0, 0.45, 1, np.linalg.norm(X - W0 @ H0), []
    for t in range(1, 31):
        Hn = sweep(X, Wy, Hy)
        Hy = {1: Hn, 2: Hn + alpha * (Hn - H), 3: np.maximum(Hn + alpha * (Hn - H), 0)}[hp]
        Wn = sweep(X.T, Hy.T, Wy.T).T
        reported, before, error = Wn @ (Hy if hp == 3 else Hn), error, np.linalg.norm(X - Wn @ Hy)
        if error > before:
            Wy, Hy, cap, alpha = Wn, Hn, alpha, alpha / 1.7
            restarts.append(t)
        else:
            Wy, Hy = Wn + alpha * (Wn - W), Hn + alpha * (Hn - H) if hp == 1 else Hy
            W, H, alpha, cap = Wn, Hn, min(cap, 1.04 * alpha), min(1, 1.02 * cap)
    weights = {"weight_start": 0.45, "weight_shrink": 1.7, "weight_growth": 1.04, "cap_growth": 1.02}
    result = run("e-a-hals", 30, init=(W0, H0), hp=hp, inner_max=1, **weights)
    assert restarts and list(result.restarts) == restarts
    np.testing.assert_allclose(model(result), reported, rtol=1e-6)


def test_apg_redoes_an_uphill_iteration_without_momentum():
    result = run("apg", 600)
    assert result.restarts
    assert (np.diff(result.objective) <= 1e-12).all()
    before = run("apg", result.restarts[0] - 1)
    W, H = before.W, before.H
    H = np.maximum(H - W.T @ (W @ H - X) / np.linalg.norm(W.T @ W, 2), 0)
    W = np.maximum(W - (W @ H - X) @ H.T / np.linalg.norm(H @ H.T, 2), 0)
    assert result.objective[result.restarts[0]] == pytest.approx(divergence(X, W @ H, 2), rel=1e-7)


def test_frames_carry_the_weights_of_the_sequence():
    np.testing.assert_allclose(run("mue", 6).diagnostics["weight"][1:], nesterov(6))
    np.testing.assert_allclose(
        run("mue", 4, momentum="tseng").diagnostics["weight"][1:], [0, 1 / 2, 2 / 3, 3 / 4]
    )


def test_a_tight_safeguard_turns_mue_into_mu():
    np.testing.assert_allclose(run("mue", 20, safeguard=1e-12).objective, run("mu", 20).objective, rtol=1e-9)
    assert (run("mue", 20, safeguard=0.05).diagnostics["weight"][2:] < nesterov(20)[1:]).any()


def test_mue_says_when_it_is_outside_its_proof():
    assert any("proven" in note for note in run("mue", 1, beta=0.5).notes)
    assert not run("mue", 1, beta=1.5).notes


def test_fastmu_takes_a_mu_step_when_its_inner_loop_goes_uphill():
    spiky = np.random.default_rng(0).random(X.shape) ** 16 + 1e-4
    result = run("fastmu", 30, spiky, beta=1, init="random", inner_max=5, inner_tol=0)
    assert np.nanmax(result.diagnostics["w_steps"]) == 6
    assert (np.diff(result.objective) <= 1e-12).all()


@pytest.mark.parametrize("name", ["hals", "e-a-hals", "anls", "e-anls"])
def test_a_dead_component_comes_back(name):
    result = run(name, 100, init=(W0 * [1, 1, 0], H0 * [[1], [1], [0]]))
    assert result.objective[-1] < 0.2 * nmfscope.factorize(X, 2).objective[-1]


@pytest.mark.parametrize("hp", [1, 2, 3])
@pytest.mark.parametrize("too_large", [1, 10, 1000])
def test_extrapolation_recovers_from_a_start_far_too_large(hp, too_large):
    result = run("e-a-hals", 300, init=(too_large * W0, too_large * H0), hp=hp)
    assert result.objective[-1] < 0.2 * nmfscope.factorize(X, 2).objective[-1]


def test_a_long_extrapolated_run_does_not_drift_in_scale():
    result = nmfscope.factorize(X, 3, algorithm="e-a-hals", inner_max=1, max_iter=1500, tol=0)
    assert np.abs(np.log10(result.W.max(axis=0) / result.H.max(axis=1))).max() < 4


def test_continuation_raises_the_weight_by_fifths_and_defers_the_tolerance():
    result = run("a-bpalm1", 100, tol=0.9)
    assert list(result.diagnostics["orthogonality_weight"][[20, 21, 41, 61, 80, 81]]) == [
        10,
        15,
        22.5,
        33.75,
        33.75,
        50.625,
    ]
    assert result.iterations[-1] > 80
    assert run("a-bpalm1", 100, tol=0.9, continuation=1).iterations[-1] == 20


def test_minimum_volume_weighs_its_penalty_by_the_best_rank_one_fit():
    result = run("minvol-mm", 5, volume_weight=0.4, delta=0.5)
    weight = 0.4 * divergence(X, np.outer(X.sum(axis=1), X.sum(axis=0)) / X.sum(), 1)
    assert result.penalty[-1] == pytest.approx(
        weight * np.linalg.slogdet(result.W.T @ result.W + 0.5 * np.eye(3))[1]
    )


VOLUMES = {
    "vol-logdet": lambda G: np.linalg.slogdet(np.eye(3) + G / 0.1)[1],
    "vol-eigen": lambda G: np.linalg.slogdet(np.eye(3) + G / 0.1)[1],
    "vol-nuclear": lambda G: np.sqrt(np.linalg.eigvalsh(G) + 1e-6).sum(),
    "vol-sum": np.trace,
    "vol-box": lambda G: np.prod(np.diag(G)),
    "vol-det": np.linalg.det,
}


@pytest.mark.parametrize("name", VOLUMES)
def test_each_volume_is_weighed_at_the_snpa_solution_and_shrinks_with_the_weight(name):
    def volume(result):
        return VOLUMES[name](result.W.T @ result.W / np.mean(np.sum(X**2, axis=0)))

    pure, heavy = nmfscope.factorize(X, 3, algorithm="snpa"), run(name, 200, volume_weight=5.0)
    assert heavy.penalty[-1] == pytest.approx(5 * pure.fit[-1] * volume(heavy) / volume(pure), rel=1e-6)
    assert volume(heavy) < volume(run(name, 200, volume_weight=0.05))


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_both_directions_carry_falls_on_by_dividing(storage):
    def ahead(now, before, weight):
        fallen = 1 / (1 / now + weight * (1 / now - 1 / before) * before / now)
        return np.where(now > before, now + weight * (now - before), fallen)

    W, H, W_before, H_before = W0, H0, W0, H0
    for weight in nesterov(20):
        Wy, Hy, W_before, H_before = ahead(W, W_before, weight), ahead(H, H_before, weight), W, H
        H = Hy * (W.T @ (X / (W @ Hy))) / W.sum(axis=0)[:, None]
        W = Wy * ((X / (Wy @ H)) @ H.T) / H.sum(axis=1)
    result = run("mue", 20, storage(X), beta=1, directions="both")
    np.testing.assert_allclose(model(result), W @ H, rtol=1e-8)
    assert result.objective[-1] < run("mue", 20, beta=1).objective[-1]


def mostly_zeros(X):
    return np.where(np.quantile(X, 0.9) < X, X, 0)


@pytest.mark.parametrize(
    ("storage", "options", "chosen"),
    [
        (np.asarray, {}, ("e-a-hals", None)),
        (np.asarray, {"beta": 1}, ("mue", "both")),
        (np.asarray, {"beta": 1, "directions": "rises"}, ("mue", "rises")),
        (sparse.csr_array, {"beta": 1}, ("mue", "both")),
        (mostly_zeros, {"beta": 1}, ("mue", "rises")),
        (lambda X: sparse.csr_array(mostly_zeros(X)), {"beta": 1}, ("mue", "rises")),
        (lambda X: np.where(X.max() == X, np.nan, X), {}, ("mue", "both")),
    ],
)
def test_auto_goes_by_the_loss_the_zeros_and_missing_values(storage, options, chosen):
    settings = run("auto", 1, storage(X), **options).settings
    assert (settings.algorithm, settings.parameters.get("directions")) == chosen
