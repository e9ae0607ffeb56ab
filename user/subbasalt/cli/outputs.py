"""Standard output together with the files that the keys of a program name."""

from collections.abc import Container

from subbasalt import rsf
from subbasalt.cli.mapkeys import put_map
from subbasalt.core.axis import Array, Axis
from subbasalt.geometry.maps import MapLine

Files = dict[str, rsf.Output]  # by the key that names each; standard output is "out", and comes last


def open_outputs(
    out: rsf.Output, axes: dict[str, list[Axis]], quantities: dict[str, str], line: MapLine | None, late: Container[str]
) -> Files:
    """Those of the keys that name a file, then standard output. Headers are written now, but for the late ones."""
    files = {key: rsf.Output(key) for key in axes if key != "out" and rsf.Par().string(key)} | {"out": out}
    for key, output in files.items():
        output.put_axes(axes[key])
        output.put("head", "")
        output.put("quantity", quantities.get(key, ""))
        put_map(output, line)
        if key not in late or rsf.Par().bool("--dryrun", False):
            output.begin()
    return files


def write_outputs(files: Files, data: dict[str, Array], summary: str = "") -> None:
    """Append to each file. A summary goes into the headers that are not yet written."""
    for key, output in files.items():
        if summary:
            output.put("summary", summary)
        output.write_each(data[key] if data[key].ndim > 2 else [data[key]])  # image gathers are too large to copy whole
