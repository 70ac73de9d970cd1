"""Opens each pickle of a folder in a process that has imported nothing of eoqf, and prints JSON."""

import enum
import io
import json
import multiprocessing
import pickle
import sys
import traceback
from pathlib import Path

from .surface import members
from .values import changes, plain

FORMATS = ("table", "json", "csv", "markdown", "latex")


def attributes(thing):
    """All public attributes, so that one which a later release adds must work on old data too."""
    import eoq_framework as eoqf

    if isinstance(thing, type):
        return {"class itself": thing.__name__}
    if isinstance(thing, enum.Enum):
        return f"{type(thing).__name__}.{thing.name} = {thing.value}"
    cls, found = type(thing), {}
    if cls is getattr(eoqf, cls.__name__, None):
        found["public class"] = cls.__name__
    names = {*members(cls), *getattr(thing, "__dict__", ())}
    for name in sorted(names | ({"args"} if isinstance(thing, BaseException) else set())):
        if name[0] != "_" and not callable(value := getattr(thing, name)):
            found[name] = plain(value, attributes)
    return found


def contents(thing):
    found = {"attributes": plain(thing, attributes)}
    if hasattr(thing, "to_dict"):
        found["to_dict"] = plain(thing.to_dict())
    if hasattr(thing, "layers"):
        found["costs"] = plain(thing.costs())
    return found


def figures(thing):
    import eoq_framework as eoqf

    if isinstance(thing, (eoqf.Solution, eoqf.Comparison)):
        yield eoqf.plot.costs(thing)
    elif isinstance(thing, eoqf.Sensitivity):
        yield eoqf.plot.tornado(thing)
    elif isinstance(thing, eoqf.Sweep):
        yield eoqf.plot.sweep(thing)
        if len(thing.shape) == 2:
            yield eoqf.plot.best_policy(thing)


def use(data):
    assert "eoq_framework" not in sys.modules
    thing = pickle.loads(data)
    # Copied before any use, which would fill cached properties.
    untouched = pickle.dumps(thing)
    found = contents(thing)
    assert repr(thing)
    assert str(thing)
    if hasattr(thing, "to_text"):
        assert all(thing.to_text(format).strip() for format in FORMATS)
        assert "<table" in thing._repr_html_()
    for figure in figures(thing):
        assert any(axes.has_data() for axes in figure.axes)
        figure.savefig(io.BytesIO(), format="png", dpi=20)
    for copy in (untouched, pickle.dumps(thing)):
        lost = list(changes(found, contents(pickle.loads(copy)), stored=True))
        assert not lost, f"a second round trip changed {lost}"
    return found


def reopen(file):
    try:
        return use(file.read_bytes())
    except Exception:
        return traceback.format_exc()


def main(folder):
    files = sorted(Path(folder).glob("*.pickle"))
    # Forks of a server that holds only the libraries are as fresh as new processes, and cheaper.
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    if forks:
        libraries = ["matplotlib.figure", "matplotlib.backends.backend_agg", "rich.table"]
        context.set_forkserver_preload([*libraries, "pydantic.main", "released.surface"])
    with context.Pool(2, maxtasksperchild=1) as pool:
        found = pool.map_async(reopen, files, chunksize=1).get(timeout=600)
    print(json.dumps({file.stem: result for file, result in zip(files, found, strict=True)}))


if __name__ == "__main__":
    main(sys.argv[1])
