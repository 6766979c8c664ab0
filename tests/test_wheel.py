import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_definition_and_finds_them_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    places = {name: f"kgtcat/_definitions/{name}" for name in ("schemas", "pipelines", "warehouse")}
    for name, place in (places | {"kgtcat": "kgtcat"}).items():
        files = [path for path in (ROOT / name).rglob("*.*") if "__pycache__" not in path.parts]
        assert [path for path in files if not (site / place / path.relative_to(ROOT / name)).exists()] == []
    script = "import kgtcat; c = kgtcat.Catalog.init('new'); print(kgtcat.__file__, c.log().columns[0])"
    environment = os.environ | {"PYTHONPATH": str(site)}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert printed.strip() == f"{site / 'kgtcat' / '__init__.py'} commit_id"
