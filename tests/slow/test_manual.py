"""The commands of the tutorial and the README, and the recipes, as they stand in the manual."""
import csv
import os
import re
import subprocess
import sys

import pytest
from harness import BUILD, ROOT, Board, Daemon

WINDOW = '''
class Window:
    def callOnFlip(self, call, *words, **options):
        self.flip = lambda: call(*words, **options)
'''


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert found
    return found


def run(bcg, *command):
    env = {**bcg.env, "PATH": f"{BUILD}:{os.environ['PATH']}", "HOME": str(bcg.folder),
           "PYTHONPATH": f"{ROOT}/python:{bcg.folder}"}
    with open(bcg.folder / "output", "w+") as output:
        done = subprocess.run(command, cwd=bcg.folder, env=env, stdout=output, stderr=output)
        output.seek(0)
        said = output.read()
    assert done.returncode == 0, said
    return said


@pytest.fixture
def study(bcg):
    bcg("--capture", "c", "--duration", 60, program="bcgsim", sanitized=False)
    bcg("replay", "c", "--config", "c.json", "--db", "bcg.db", sanitized=False)
    bcg.db = bcg.folder / "bcg.db"
    bcg.env["BCG_DB"] = str(bcg.db)
    bcg("mark", "--session", 1, "--at", 0, "rest")
    bcg("analyze", 1, sanitized=False)
    return bcg


def test_the_tutorial_gives_the_table_and_a_figure(bcg):
    stop_simulator = "trap 'kill $! 2>/dev/null || true' EXIT\n"
    run(bcg, "sh", "-ec", stop_simulator + "".join(blocks("docs/tutorial.md", "sh")))
    with open(bcg.folder / "study.csv") as table:
        rows = {(row["subject"], row["condition"]): row for row in csv.DictReader(table)}
    assert list(rows) == [(subject, condition) for subject in ("S01", "S02", "S03")
                          for condition in ("", "rest", "breath hold", "recovery")]
    for subject, ms in ("S01", 215), ("S02", 220), ("S03", 230):
        assert float(rows[subject, "rest"]["chair.bcg.r_to_j_ms"]) == pytest.approx(ms, abs=3)
    assert "breath hold" in (bcg.folder / "S01.html").read_text()


def test_the_readmes_query_keeps_to_one_session(study):
    (query,) = re.findall(r'^bcg sql "(.*?)"', (ROOT / "README.md").read_text(), re.M | re.S)
    study("replay", "c", "--config", "c.json", sanitized=False)
    assert len(study.json("sql", query)) == pytest.approx(50, abs=1)


def test_pandas_recipe(study):
    assert "heart_rate" in run(study, sys.executable, "-c", blocks("docs/python.md", "python")[0])


def test_psychopy_recipe(bcg):
    (bcg.folder / "psychopy").mkdir()
    bcg.write("psychopy/visual.py", WINDOW)
    bcg.station(Board(bcg, "chair", "bcg-chair"))
    Daemon(bcg)
    run(bcg, sys.executable, "-c", blocks("docs/python.md", "python")[1])
    assert bcg.query("select text, point from marks") == [("stimulus", 1)]


def test_r_recipe(study):
    script = study.write("recipe.R", blocks("docs/python.md", "r")[0] + "cat(nrow(bcg))\n")
    said = run(study, "Rscript", script)
    assert re.search(r"rest +6\d\.\d", said) and int(said.split()[-1]) == study.value(
        "select samples from channels where channel = 'chair.bcg'")


def test_matlab_recipe_in_octave(study):
    study("export", 1, "-o", "session.mat")
    said = run(study, "octave-cli", "--no-history", "--eval", blocks("docs/python.md", "matlab")[0])
    assert float(re.search(r"([\d.]+) count", said)[1]) > 1
