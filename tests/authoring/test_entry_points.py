"""The quick reading of entry points finds what `importlib.metadata` finds."""

import json
import subprocess
import sys
import zipfile

import pytest

SCRIPT = """
import json, sys
sys.path[:0] = sys.argv[1:]
from eoq_framework._policy.entry_points import entry_points
found = sorted((p.name, p.value, p.distribution, repr(p.load())) for p in entry_points("probe"))
quick = "importlib.metadata" not in sys.modules
from importlib import metadata
points = metadata.entry_points(group="probe")
expected = sorted((p.name, p.value, p.dist.name, repr(p.load())) for p in points)
print(json.dumps([quick, found, expected]))
"""
ORDINARY = {
    "first/My.Kit-2.dist-info/METADATA": "Metadata-Version: 2.1\nName: My.Kit\n\nName: other\n",
    "first/My.Kit-2.dist-info/entry_points.txt": (
        "[other]\nprobe = json\n\n[probe]\n# gone = json\n a=os.path \r\nb = os:path.join\n[z]"
    ),
    "first/bare-1.dist-info/METADATA": "Name: bare\n",
    "first/old-1.egg-info": "Name: old\n",
    "second/my_kit-1.dist-info/METADATA": "Name: my-kit\n",
    "second/my_kit-1.dist-info/entry_points.txt": "[probe]\nshadowed = json\n",
}
UNUSUAL = {
    "nothing": {},
    "extras": {
        "second/x-1.dist-info/METADATA": "Name: x\n",
        "second/x-1.dist-info/entry_points.txt": "[probe]\nc = os : sep [fast]\n",
    },
    "egg-info": {
        "second/x.egg-info/PKG-INFO": "Name: x\n",
        "second/x.egg-info/entry_points.txt": "[probe]\nc = json\n",
    },
    "egg": {
        "x-1.egg/EGG-INFO/PKG-INFO": "Name: x\n",
        "x-1.egg/EGG-INFO/entry_points.txt": "[probe]\nc = json\n",
    },
    "zip": {},
}


@pytest.mark.parametrize("case", UNUSUAL)
def test_both_readings_agree(tmp_path, case):
    for name, text in (ORDINARY | UNUSUAL[case]).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode())
    if case == "zip":
        with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
            archive.writestr("x-1.dist-info/METADATA", "Name: x\n")
            archive.writestr("x-1.dist-info/entry_points.txt", "[probe]\nc = json\n")
    path = [str(tmp_path / name) for name in ("first", "second", "x-1.egg", "x.zip")]
    quick, found, expected = json.loads(
        subprocess.check_output([sys.executable, "-c", SCRIPT, *path])
    )
    assert found == expected
    assert [name for name, *_ in found] == (["a", "b"] if case == "nothing" else ["a", "b", "c"])
    assert quick == (case == "nothing")
