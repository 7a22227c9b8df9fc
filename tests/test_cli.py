import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import nmfscope
from nmfscope.cli import main


def test_run_writes_what_the_library_finds(tmp_path, capsys):
    arguments = "run sample:bike-hires --rank 3 --algorithm mue --beta 1 --max-iter 20 --seed 4 --param momentum=tseng"
    assert main([*arguments.split(), "--out", str(tmp_path)]) == 0
    expected = nmfscope.factorize(
        nmfscope.load("sample:bike-hires"), 3, algorithm="mue", beta=1, max_iter=20, seed=4, momentum="tseng"
    )
    np.testing.assert_array_equal(np.load(tmp_path / "factors.npz")["W"], expected.W)
    assert "tseng" in json.dumps(json.loads((tmp_path / "run.json").read_text("utf-8")))
    assert capsys.readouterr().err == ""


def test_run_on_audio_writes_stems(tmp_path):
    assert (
        main(
            ["run", "sample:piano", "--rank", "2", "--max-iter", "5", "--starts", "2", "--out", str(tmp_path)]
        )
        == 0
    )
    stems = sum(soundfile.read(stem)[0] for stem in (tmp_path / "stems").glob("*.wav"))
    np.testing.assert_allclose(stems.ravel(), nmfscope.load("sample:piano").waveform.ravel(), atol=1e-4)


def test_inspect_and_ranks_print_their_findings(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("name;a;b\nx;1,5;2\ny;3;4\n", "utf-8")
    assert main(["inspect", str(tmp_path / "t.csv")]) == 0
    assert "10.5" in capsys.readouterr().out
    assert main(["ranks", "sample:bike-hires", "--up-to", "6"]) == 0
    assert "Suggested rank: 4" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere.csv --rank 2", "nowhere.csv"),
        ("sample:bike-hires --rank 99", "at most 24"),
        ("sample:bike-hires --rank 2 --algorithm ccd --beta 2", "minimises β = 1 only"),
        ("sample:bike-hires --rank 2 --param hp", "NAME=VALUE"),
        ("sample:bike-hires --rank 2 --param l1_h=much", "Give a number"),
    ],
)
def test_bad_requests_get_a_message_and_write_nothing(arguments, message, tmp_path, capsys):
    assert main(["run", *arguments.split(), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_help_lists_every_algorithm(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert set(nmfscope.ALGORITHMS) <= set(capsys.readouterr().out.split())


def test_a_terminal_gets_a_progress_bar(tmp_path):
    termios, pty = pytest.importorskip("termios"), pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "nmfscope", "run", "sample:bike-hires", "--rank", "2", "--out", tmp_path]
    subprocess.run(command, stderr=terminal, check=True)
    assert b"%|" in os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)
