import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_has_one_package_and_finds_its_samples_and_pages(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert {each.name.split("-")[0] for each in (tmp_path / "site").iterdir()} == {"nmfscope"}
    code = "import nmfscope, nmfscope.locate as where; print(where.app_root()); "
    code += "print(nmfscope.load('sample:bike-hires').X.shape)"
    root, shape = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path / "site", text=True
    ).splitlines()
    assert Path(root).is_relative_to(tmp_path) and shape == "(24, 30)"
    for needed in ("app.py", "pages/shell.py", "pages/ui/live/static/view.js", ".streamlit/config.toml"):
        assert (Path(root) / needed).is_file()
