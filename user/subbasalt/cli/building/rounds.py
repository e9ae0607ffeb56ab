"""Checkpoints of velocity building and FWI, and the stored picks of sfvelbuild, as NumPy archives.

An archive holds version, fingerprint and tree. The tree is JSON, in which a value is {"kind": class, "fields": {...}},
a list, a plain value, or {"array": name of another entry}. Nothing in it is code.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.checkpoint import read_archive, require_writable, write_archive
from subbasalt.compat.regions import stripped_velocity
from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model, Picks, Profile
from subbasalt.interpretation.image import TimeImage
from subbasalt.migration import Image
from subbasalt.runtime.cluster import from_leader
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.world import world
from subbasalt.tomography.gathers import MoveoutPicks
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.velocity.convergence import Interim, LinePicks, Surveyed
from subbasalt.velocity.picking.soundings import Sounding
from subbasalt.velocity.rounds import Picked
from subbasalt.velocity.survey.final import FinalImage, Migrated
from subbasalt.velocity.survey.line import Line
from subbasalt.waveform import Inverted, Recorded, Rocks
from subbasalt.waveform.inversion import Pass, Progress
from subbasalt.waveform.rocks import Relations

# The names and fields of these are the format: a change to one needs a new version, and a migration.
# Version 3 of the rounds and 2 of the picks only add fields, which have defaults.
_ROUNDS_VERSION = 3
_PICKS_VERSION = 2
_PASSES_VERSION = 1
STORED = Interim, Subsurface, Mesh, Horizon, Model, Axis
PICKED = LinePicks, Surveyed, Picked, Sounding, Profile, Refractions, Picks, Reflections, MoveoutPicks, TimeImage
IMAGED = Migrated, FinalImage, Image
INVERTED = Inverted, Progress, Pass, Rocks, Relations
_KINDS = {kind.__name__: kind for kind in (*STORED, *PICKED, *IMAGED, *INVERTED)}


@contextlib.contextmanager
def kept_work(
    lines: tuple[Line | None, ...], settings: tuple[object, ...], given: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The arguments that checkpoint= and picks= add to the given ones of build_velocity.

    Stored picks are valid for the same lines and settings. A checkpoint also needs the same constraints, which must be
    hashed in this order for released checkpoints to stay valid.
    """
    first, *others = given["wells"] or [None]
    switches = given["separate"], given["zero_phased"]
    constraints = [given["start"], given["horizons"], given["domain"], first, *switches]
    constraints += [(key, given[key]) for key in ("delta", "epsilon", "earlier") if key in given]
    constraints += filter(None, (others, given["interpreted"], given.get("start_domain")))
    name = rsf.Par().string("checkpoint")
    waveforms = given.get("waveforms")
    records = [_records_hash(waveforms.recorded), waveforms.forced] if waveforms else []
    fwi_name = None
    if name and waveforms:
        fwi_name = name if os.path.isdir(name) else f"{name}.waveforms"
    with (
        kept_rounds(name, lines, *settings, *constraints) as rounds,
        _checkpoint(fwi_name, "passes", partial(_fingerprint, lines, (*settings, *constraints, *records))) as passes,
    ):
        more = {"waveforms": replace(waveforms, **passes)} if waveforms else {}
        yield rounds | more | _kept_picks(rsf.Par().string("picks"), lines, *settings, *switches, *records)


def kept_passes(
    name: str | None, recorded: Recorded, *inputs: object
) -> contextlib.AbstractContextManager[dict[str, Any]]:
    """The resume and keep arguments of invert_waveforms. inputs are all that it depends on besides the records."""
    return _checkpoint(name, "passes", lambda: _fingerprint((), (_records_hash(recorded), *inputs)))


def _kept_picks(name: str | None, lines: tuple[Line | None, ...], *inputs: object) -> dict[str, Any]:
    """The picks and keep_picks arguments of build_velocity. A file made from other lines or inputs is replaced."""
    if not name:
        return {}
    if world.follower:
        return from_leader({})
    require_writable(name)
    fingerprint = _fingerprint(lines, inputs)
    picks = read_archive(name, fingerprint, _read, _PICKS_VERSION, replaceable=True)
    return from_leader({"picks": picks}) | {"keep_picks": partial(_write, name, fingerprint, _PICKS_VERSION)}


def kept_rounds(
    name: str | None, lines: tuple[Line | None, ...], *inputs: object
) -> contextlib.AbstractContextManager[dict[str, Any]]:
    """The resume (or earlier) and keep arguments of build_velocity. inputs are all it depends on besides the lines."""
    return _checkpoint(name, "rounds", partial(_fingerprint, lines, inputs))


@contextlib.contextmanager
def _checkpoint(name: str | None, kind: str, fingerprint_of: Callable[[], str]) -> Iterator[dict[str, Any]]:
    """The arguments that resume from and save to a checkpoint of rounds or passes, which is removed on success.

    If name is a folder, the file in it is named after the fingerprint.
    """
    if not name:
        yield {}
        return
    if world.follower:
        yield from_leader({})
        return
    fingerprint = fingerprint_of()
    version = _ROUNDS_VERSION if kind == "rounds" else _PASSES_VERSION
    path = os.path.join(name, f"{kind}-{fingerprint[:12]}.npz") if os.path.isdir(name) else name
    require_writable(path)
    keep = partial(_write, path, fingerprint, version)
    read = _resumed if kind == "rounds" else lambda file: {"resume": _read(file)}
    yield from_leader(read_archive(path, fingerprint, read, version) or {}) | {"keep": keep}
    with contextlib.suppress(FileNotFoundError):
        os.remove(path)


def _write(name: str, fingerprint: str, version: int, value: object) -> None:
    arrays: dict[str, Array] = {}
    tree = json.dumps(_encoded(value, arrays))
    write_archive(name, fingerprint, {"tree": np.array(tree), **arrays}, version)


def _read(file: Any) -> Any:
    return _decoded(json.loads(str(file["tree"])), file, _KINDS)


def _resumed(file: Any) -> dict[str, Any]:
    """The arguments of build_velocity from a checkpoint. One of version 1 gives only its model, as a first guess."""
    if int(file["version"]) > 1:
        return {"resume": _read(file)}
    tree = json.loads(str(file["tree"]))
    return {"earlier": stripped_velocity(_decoded(tree["fields"]["stage"]["fields"]["model"], file, {"Axis": Axis}))}


def _fingerprint(lines: tuple[Line | None, ...], inputs: tuple[object, ...]) -> str:
    arrays: dict[str, Array] = {}
    digest = hashlib.sha256(json.dumps(_encoded(inputs, arrays)).encode())
    for array in arrays.values():
        digest.update(array.tobytes())
    for line in filter(None, lines):
        _hash_gathers(digest, line.spool, line.survey.common)
    return digest.hexdigest()


def _records_hash(recorded: Recorded) -> str:
    digest = hashlib.sha256(repr((recorded.source, recorded.zsrc, recorded.zrec, recorded.vred)).encode())
    _hash_gathers(digest, recorded.spool, recorded.common)
    return digest.hexdigest()


def _hash_gathers(digest: Any, spool: Spool, common: str) -> None:
    digest.update(repr((spool.time.n, spool.time.d, spool.time.o, common)).encode())
    for position, gather in zip(spool.positions.tolist(), spool, strict=True):
        digest.update(np.r_[position, gather.offsets].tobytes() + gather.data.tobytes())


def _encoded(value: Any, arrays: dict[str, Array]) -> Any:
    """A value as a tree for JSON. Arrays go into arrays, and so do NumPy scalars, to keep their precision."""
    if isinstance(value, np.ndarray | np.generic):
        arrays[name := f"array{len(arrays)}"] = np.asarray(value)
        return {"array": name}
    if is_dataclass(value):
        own = {field.name: _encoded(getattr(value, field.name), arrays) for field in fields(value)}
        return {"kind": type(value).__name__, "fields": own}
    return [_encoded(each, arrays) for each in value] if isinstance(value, tuple | list) else value


def _decoded(tree: Any, arrays: Any, kinds: dict[str, Any]) -> Any:
    """The inverse of _encoded. A class that is not in kinds becomes a dictionary of its fields."""
    if isinstance(tree, list):
        return tuple(_decoded(each, arrays, kinds) for each in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return arrays[tree["array"]][()]
    values = {name: _decoded(each, arrays, kinds) for name, each in tree["fields"].items()}
    return kinds.get(tree["kind"], dict)(**values)
