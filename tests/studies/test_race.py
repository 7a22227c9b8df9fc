import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from nmfscope import InputError, factorize
from nmfscope.cli import main
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.matrix.synthetic import SYNTHETIC, cluster_accuracy, synthetic
from nmfscope.export.race_report import curves_csv, race_html, table_csv, table_text
from nmfscope.jobs.job import Status
from nmfscope.jobs.live import Pace
from nmfscope.jobs.race import RaceJob, race
from nmfscope.runs.look_ahead import Reference
from nmfscope.studies.race.chart import styles
from nmfscope.studies.race.experiments import EXPERIMENTS, Claim, clustering, finding
from nmfscope.studies.race.plan import RacePlan
from nmfscope.studies.race.results import Race
from nmfscope.studies.race.trial import Trace, Trial

DATA = synthetic("low-rank", 20, 30, 3, 0.01)


def made_up(*trials, workers=("this machine",) * 3):
    """Each trial is one list of objectives for each entrant. The second entrant's iterations cost twice as much."""
    made = [
        Trial(
            start,
            [Trace([(t, t * cost, y) for t, y in enumerate(ys)]) for cost, ys in enumerate(trial, 1)],
            worker,
        )
        for start, (trial, worker) in enumerate(zip(trials, workers, strict=False))
    ]
    return Race(RacePlan.of(DATA, 3, "mu,mue"), made)


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_curves_are_the_solvers_own_over_the_fit_by_row_means():
    result = race(DATA, 3, "mu,e-a-hals:hp=1", seeds=2, max_iter=15, seed=4)
    baseline = ((DATA.X - DATA.X.mean(axis=1, keepdims=True)) ** 2).sum() / 2
    for curves, options in zip(
        result.curves, [{"algorithm": "mu"}, {"algorithm": "e-a-hals", "hp": 1}], strict=True
    ):
        for start, curve in enumerate(curves):
            alone = factorize(DATA.X, 3, seed=4 + start, max_iter=15, tol=0, record_every=1, **options)
            np.testing.assert_allclose(curve[2], alone.objective / baseline, rtol=1e-6)


def test_a_refined_start_is_one_mu_iteration_on():
    plain, refined = (
        race(DATA, 3, "mu,mue", beta=1.5, seeds=1, max_iter=3, refine=on) for on in (False, True)
    )
    assert refined.curves[1][0][2, 0] == pytest.approx(plain.curves[0][0][2, 1])


@pytest.mark.parametrize(
    "X", [sparse.csc_array(DATA.X), np.where(DATA.X > 1.5, np.nan, DATA.X)], ids=["sparse", "gaps"]
)
def test_other_storage_races_too(X):
    assert race(X, 3, "mu,mue", beta=1, seeds=1, max_iter=60).lead(1, 0) > 1.3


def test_a_fixed_w_stays():
    result = race(DATA, 3, "mu,nenmf", seeds=1, max_iter=10, fixed_w=DATA.true_W, refine=True)
    for frame in result.trials[0].latest:
        np.testing.assert_array_equal(frame.W, DATA.true_W)


def test_continuation_is_scored_with_the_first_weight():
    data = synthetic("orthogonal", 30, 90, 3)
    result = race(data, 3, "a-bpalm1:continuation=1,a-bpalm1:continuation=3", seeds=1, max_iter=50)
    W, H = result.trials[0].latest[1].W, result.trials[0].latest[1].H
    scale = 64 * 3 / (data.X**2).sum()
    value = scale * ((data.X - W @ H) ** 2).sum() + 10 * ((np.eye(3) - H @ H.T) ** 2).sum()
    baseline = scale * ((data.X - data.X.mean(axis=1, keepdims=True)) ** 2).sum()
    assert result.curves[1][0][2, -1] == pytest.approx(value / baseline)
    assert "λ = 10" in result.notes()[-1]
    assert f"{cluster_accuracy(H.argmax(axis=0), data.clusters):.1%}." in clustering(result)


@pytest.mark.parametrize(
    ("entrants", "words"),
    [
        ("mu", "2 to 8"),
        ("mu,nothing", "no algorithm 'nothing'"),
        ("ccd,hals", "no loss in common"),
        ("hals,vol-logdet", "different objectives"),
        ("minvol-mu,minvol-mm:volume_weight=1", "differ in volume_weight"),
        ("mu:l1_h=1,gd", "differ in l1_h"),
        ("e-a-hals,e-a-hals:hp=3", "entered twice"),
        ("mu,mue:seed=3", "PARAMETER=VALUE"),
        ("hals,e-a-hals:hp=7", "hp is 7"),
        ("spa,snpa", "no iterations"),
    ],
)
def test_an_unfair_or_unreadable_field_is_refused(entrants, words):
    with pytest.raises(InputError, match=words):
        RacePlan.of(DATA, 3, entrants)


def test_the_table_times_everyone_to_the_slowest_entrants_result():
    result = made_up(
        [[9, 8, 7, 6, 5], [9, 5, 3, 2, 1]], [[9, 8, 7, 6, 4], [9, 7, 4, 3, 2]], [[9, 8, 7, 6, 5]] * 2
    )
    assert result.rows()[1:] == [
        ["MU", "4", "1.0×", "4", "1.0×", "5", "–", "–"],
        ["MUe", "2 (1 to 4)", "2.0×", "4", "1.0×", "2", "–", "–"],
    ]
    assert result.rows(1)[1][1:3] == ["reached in 1 of 3", "–"]
    assert rows_of(table_csv(result, 1))[0]["iterations"] == ""
    band = result.bands(reference=Reference(1, 0.5))[1]
    np.testing.assert_array_equal([band.low[-1], band.median[-1], band.high[-1]], [0.5, 1, 4])


def test_an_entrant_that_diverged_sets_no_target():
    result = made_up([[9, 8, 7], [9]])
    result.trials[0].traces[1].diverged = True
    assert result.rows()[2][:2] == ["MUe, diverged in 1 of 1", "not reached"]


def test_findings_say_where_the_paper_differs():
    result = made_up([[9, 8, 7, 6, 5], [9, 7, 5, 2, 1]])
    assert finding(result, Claim(1, 0)).sentence == "MUe beat MU by 2.0× in iterations."
    assert (
        finding(result, Claim(0, 1)).sentence == "MUe beat MU by 2.0× in iterations; the paper has MU ahead."
    )
    assert not finding(result, Claim(1, 0, in_time=True)).agrees
    assert finding(result, Claim(1, 0, in_time=True, level=True)).agrees


def test_seconds_from_different_workers_are_labelled():
    result = made_up(*[[[9, 8], [9, 7]]] * 2, workers=("worker a", "worker b"))
    for text in (table_text(result), race_html(result)):
        assert "Seconds, on 2 workers" in text
        assert "different workers (worker a, worker b)" in text
    assert rows_of(table_csv(result))[0]["timed_on"] == "worker a; worker b"
    assert {row["timed_on"] for row in rows_of(curves_csv(result))} == {"worker a", "worker b"}


def test_a_name_stays_text():
    result = race(MatrixData(X=DATA.X, name="=1+1<script>"), 3, "mu,hals", seeds=1, max_iter=5)
    assert rows_of(table_csv(result))[0]["data"] == "'=1+1<script>"
    assert "<script" not in race_html(result)
    assert "=1+1&lt;script&gt;" in race_html(result)


def test_a_job_steps_all_entrants_together_and_keeps_what_it_has_when_stopped():
    job = RaceJob(RacePlan.of(DATA, 3, "mu,hals", starts=2, max_iter=5000), Pace.SLOW)
    job.start()
    for _ in range(3):
        job.step()
        assert job.wait(60)
    before = job.state()[1].iteration
    job.step()
    assert job.wait(60)
    assert [trace.rows[-1][0] for trace in job.state()[1].traces] == [
        frame.iteration for frame in job.state()[1].latest
    ]
    assert job.state()[1].iteration == before + 1
    job.stop()
    assert job.wait(60)
    assert job.status is Status.DONE
    assert len(job.so_far().rows()) == 3


def test_the_command_prints_the_table_and_writes_the_files(tmp_path, capsys):
    arguments = [
        "race",
        "sample:bike-hires",
        "--rank",
        "4",
        "--seeds",
        "2",
        "--max-iter",
        "20",
        "--out",
        str(tmp_path),
    ]
    assert main([*arguments, "--algorithms", "mu,mue"]) == 0
    assert re.search("Speed-up in iterations +Seconds +Speed-up in time", capsys.readouterr().out)
    assert len(rows_of((tmp_path / "curves.csv").read_bytes())) == 2 * 2 * 21
    assert [row["entrant"] for row in rows_of((tmp_path / "table.csv").read_bytes())] == ["MU", "MUe"]
    assert (tmp_path / "race.html").read_text(encoding="utf-8").count('class="line"') == 4
    assert main([*arguments, "--algorithms", "ccd,hals"]) == 2


@pytest.mark.parametrize("experiment", EXPERIMENTS.values(), ids=EXPERIMENTS)
def test_every_experiment_runs(experiment):
    setup = replace(experiment.setup, rank=3, iterations=4, starts=1, rows=20, columns=30)
    job = RaceJob(setup.plan(None if setup.data in SYNTHETIC else DATA), Pace.FULL)
    job.start()
    assert job.wait(120)
    assert job.status is Status.DONE
    assert job.so_far().labels == [each.label for each in job.plan.entrants]
    assert [trace.rows[-1][0] for trace in job.so_far().trials[0].traces] == [4] * len(setup.entrants)


@pytest.mark.parametrize("experiment", EXPERIMENTS.values(), ids=EXPERIMENTS)
def test_every_claim_is_borne_out_by_the_outcome_it_names_and_by_no_other(experiment):
    setup = replace(experiment.setup, rank=3, rows=20, columns=30)
    plan = setup.plan(None if setup.data in SYNTHETIC else DATA)
    for claim in experiment.claims:
        verdicts = []
        for speeds in ({claim.first: 3}, {}, {claim.second: 3}):
            traces = [
                Trace([(t, t, 0.9 ** (t * speeds.get(place, 1))) for t in range(61)])
                for place in range(len(plan.entrants))
            ]
            verdicts.append(finding(Race(plan, [Trial(0, traces)]), claim).agrees)
        assert verdicts == [not claim.level, claim.level, False]


def test_verdicts_on_real_races_whose_outcome_is_known():
    result = race(DATA, 3, "mu,mue,mue:safeguard=0", beta=1, max_iter=200)  # the third is MU again
    assert finding(result, Claim(1, 0)).agrees and not finding(result, Claim(0, 1)).agrees
    assert finding(result, Claim(2, 0, level=True)).agrees and not finding(result, Claim(2, 0)).agrees


@pytest.mark.parametrize(
    "entrants",
    [
        "mu,mue,mu:h_repeats=2,mue:h_repeats=2",
        "a-hals,e-a-hals:hp=1,e-a-hals:hp=2,e-a-hals,hals,gd,nenmf,apg",
        ",".join(f"mu:h_repeats={count}" for count in range(1, 9)),
    ],
)
def test_no_two_entrants_look_alike(entrants):
    looks = styles(RacePlan.of(DATA, 3, entrants))
    strokes = {(each["colour"], "dotted" if each.get("dotted") else each["dashed"]) for each in looks}
    assert len(strokes) == len({each["symbol"] for each in looks}) == len(looks)


def test_curves_that_coincide_stay_where_they_are_and_show_their_symbols_in_turn():
    result = made_up([0.9 ** np.arange(80)] * 2)
    first, second = result.chart().lines
    np.testing.assert_array_equal(first.y, second.y)
    assert len(first.marked) == len(second.marked) == 5
    assert (np.diff(np.column_stack([first.marked, second.marked]).ravel()) > 0).all()
    symbols = result.plot().data[-1]
    np.testing.assert_array_equal(symbols.y[1::2], second.y[second.marked])


def test_people_read_a_parameters_label_and_programs_its_name():
    result = race(DATA, 3, "e-a-hals:hp=1,e-a-hals:weight_start=0.25", seeds=1, max_iter=5)
    assert [row[0] for row in result.rows()[1:]] == ["E-A-HALS (hp=1)", "E-A-HALS (first weight=0.25)"]
    names = ["E-A-HALS (hp=1)", "E-A-HALS (weight_start=0.25)"]
    assert list(result.table.index) == [row["entrant"] for row in rows_of(table_csv(result))] == names
