import subprocess
import sys

from support import ROOT, read_rows


def test_the_paper_is_reproduced(tmp_path):
    script = [sys.executable, ROOT / "examples" / "reproduce_paper.py", tmp_path]
    lines = subprocess.check_output(script, text=True).splitlines()
    rows = [line.replace("|", " ").split() for line in lines if line.startswith("model-")]
    published = read_rows("published.csv")
    assert sorted(float(row[6]) for row in rows) == sorted(float(r["profit"]) for r in published)
    assert [(row[0], row[7]) for row in rows if row[-1] == "*"] == [("model-iii", "1277.80")] * 2
    assert sum("the price held at 47" in line for line in lines) == 2
    figures = sorted(tmp_path.iterdir())
    assert [figure.name for figure in figures] == [f"figure-{n:02}.png" for n in range(1, 12)]
    assert all(figure.read_bytes().startswith(b"\x89PNG") for figure in figures)
