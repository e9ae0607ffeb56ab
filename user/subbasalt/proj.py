"""Flow, Result and End for SConstruct files: `from subbasalt.proj import *`.

With Madagascar this is rsf.proj, extended by our programs. Without, it is a small stand-in that
runs flows of our programs and skips, saying so, the steps that need stock ones.
"""

import importlib.util
import os
import re
import shlex
import sys
from collections.abc import Sequence
from typing import Any

from SCons.Script import ARGUMENTS as ARGUMENTS
from SCons.Script import Action, Default, Depends, Environment

import subbasalt
from subbasalt.command.flowkeys import Keys as Keys
from subbasalt.command.keys import STATE
from subbasalt.command.programs import MAINS, locate
from subbasalt.command.reruns import Reruns
from subbasalt.core.errors import InputError, require
from subbasalt.rsf.input import remove_rsf

Names = str | Sequence[str] | None
_DRIVERS = ("conjgrad", "dottest", "cconjgrad", "cdottest", "omp", "mpi")  # stock programs that run another
_RANK_VARIABLES = "PMI_", "PMIX_", "OMPI_COMM_"  # a step that inherited these would take itself for an MPI rank
_BINDING_VARIABLES = "OMPI_MCA_hwloc_base_binding_policy", "PRTE_MCA_hwloc_default_binding_policy"  # Open MPI 4, and 5
_IN_RESULTS = os.path.exists(STATE)  # whether this is a folder of subbasalt line


def _has_madagascar() -> bool:
    try:  # an unrelated package on PyPI is also called rsf
        return all(importlib.util.find_spec(f"rsf.{module}") for module in ("proj", "prog"))
    except ImportError:
        return False


MADAGASCAR = _has_madagascar()


def _our_program(word: str) -> str | None:
    return next((name for name in (word, f"sf{word}") if name in MAINS), None)


def _resolve(flow: str) -> tuple[str, list[str], list[str]]:
    """The flow with full paths for our programs, the files it then depends on, and its other programs."""
    files = []
    others = []
    parts = re.split(r"(\|+|&&)", flow)
    for index in range(0, len(parts), 2):
        words = parts[index].split()
        programs = [i for i, word in enumerate(words) if "=" not in word]
        for i in programs[: 2 if words and words[0].removeprefix("sf") in _DRIVERS else 1]:
            if name := _our_program(words[i]):
                words[i] = shlex.quote(locate(name))
                files += [locate(name), str(MAINS[name]), subbasalt.__file__]  # a new release redoes the step
            else:
                others.append(words[i])
        parts[index] = " ".join(words)
    return " ".join(parts), files, others


def _files(names: Names, suffix: str) -> list[str]:
    listed = names.split() if isinstance(names, str) else list(names or [])
    return [name if "." in name else name + suffix for name in listed]


class _StandIn:
    """The part of rsf.proj.Project that flows of our own programs need."""

    def __init__(self) -> None:
        self.env = Environment(tools=[])
        self.env["ENV"]["PATH"] = os.environ.get("PATH", os.defpath)
        self._skipped: set[str] = set()
        # One folder for each flow, as Madagascar makes them, so that two flows never share a binary.
        folder, prefix = os.path.split(os.environ.get("DATAPATH") or "./")
        if folder not in ("", "."):
            folder = os.path.join(folder, *os.getcwd().split(os.sep)[-3:])
            os.makedirs(folder, exist_ok=True)
        self.path = self.env["ENV"]["DATAPATH"] = os.path.join(folder, prefix)

    def __getitem__(self, key: str) -> Any:
        return self.env[key]

    def Flow(
        self,
        target: Names,
        source: Names,
        flow: str,
        stdout: int = 1,
        stdin: int = 1,
        rsfflow: int = 1,
        suffix: str = ".rsf",
        src_suffix: str = ".rsf",
        **_: object,
    ) -> Any:
        targets, sources = _files(target, suffix), _files(source, src_suffix)
        command, files, others = _resolve(flow)
        # Any bare word may be a stock program, even one that the system has too, like cat or cp.
        stock = [word for word in others if rsfflow and "/" not in word and word not in ("echo", "printf")]
        if stock or self._skipped.intersection(sources):
            why = f"sf{stock[0].removeprefix('sf')} is Madagascar's" if stock else "its input needs Madagascar"
            print(f"skipping {targets[0]}: {why}, which is not installed", file=sys.stderr)
            self._skipped.update(targets)
            return []
        if stdin and sources:
            command = f"< $SOURCE {command}"
        command += {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, "")
        nodes = self.env.Command(targets, sources, command)
        self.env.Depends(nodes, files)
        self.env.Clean(nodes, [f"{self.path}{name}@" for name in targets if name.endswith(".rsf")])
        self.env.Default(nodes)
        return nodes

    def Result(self, target: str, source: Names, flow: str, **keys: Any) -> Any:
        return self.Flow(os.path.join("Fig", target), source, flow, **{"suffix": ".vpl", **keys})

    def Clean(self, target: str, files: str) -> None:
        self.env.Clean(target, files)

    def End(self) -> None:
        """Only Madagascar has targets to add, for viewing and locking its pictures."""


if MADAGASCAR:
    import rsf.flow
    import rsf.proj

    _stock_flow = rsf.flow.Flow

    def _flow_with_our_programs(sources: list[str], flow: str, *more: Any, **keys: Any) -> Any:
        command, files, _ = _resolve(str(flow))
        sources += files
        return _stock_flow(sources, command, *more, **keys)

    rsf.flow.Flow = _flow_with_our_programs
    project = rsf.proj.project
    _inherited = {name: value for name, value in vars(rsf.proj).items() if not name.startswith("_")}
    globals().update({name: value for name, value in _inherited.items() if name not in ("Flow", "Result", "End")})
else:
    project = _StandIn()
    _inherited = {}

    def Plot(target: str, source: Names, flow: str | None = None, **keys: Any) -> Any:
        """A picture that is not a result. Only Madagascar's programs make the Vplot files this is for."""
        if not flow:
            source, flow = target, str(source)
        return project.Flow(target, source, flow, **{"suffix": ".vpl", **keys})


_environment = project if MADAGASCAR else project.env
_reruns = Reruns(_environment)
_intermediates: dict[str, list[str]] = {}  # for the first target of each Chain, the files that it writes and removes
project["ENV"].pop("OMP_NUM_THREADS", None)  # rsf.proj counts the cores of the node, and not those of the job
_flow_paths = {key: project["ENV"][key] for key in ("PATH", "DATAPATH") if key in project["ENV"]}
project["ENV"].update(
    {key: value for key, value in os.environ.items() if not key.startswith(_RANK_VARIABLES)} | _flow_paths
)


def _step(make: Any, target: Names, source: Names, flow: str, keys: dict[str, Any]) -> Any:
    """Add a step. In a folder of subbasalt line, our programs replace their outputs themselves, once complete."""
    last = re.split(r"\|+|&&", flow)[-1].split()
    if not (_IN_RESULTS and last and _our_program(last[0]) and set(keys) <= {"stdin", "stdout", "suffix"}):
        return make(target, source, flow, **keys)
    if keys.get("stdout", 1) == 1:
        flow = f"{flow} --output=$TARGET"
        keys = keys | {"stdout": -1}
    return _environment.Precious(make(target, source, flow, **keys))


def Flow(target: Names, source: Names, flow: str, ranks: str | int | None = None, **keys: Any) -> Any:
    """Make files by a command, as Madagascar's Flow does.

    Parameters
    ----------
    target, source : names, as a list or with spaces between. The first of each is standard output and input.
    flow : the command. Programs may go without their sf.
    ranks : run the command, which is then one program of ours that can, on so many ranks under mpiexec.
    keys : those of Madagascar's Flow, such as stdin=0.

    Returns
    -------
    The SCons nodes of the targets.
    """
    if ranks is None:
        return _step(project.Flow, target, source, flow, keys)
    command, files, _ = _resolve(flow)
    command = f"{_launcher(str(ranks))} {command} --input=$SOURCE --output=$TARGET"
    nodes = project.Flow(target, source, command, **keys | {"stdin": 0, "stdout": -1})
    Depends(nodes, files)
    return _environment.Precious(nodes)


class Chain:
    """Commands of our programs that make one step together, so that the large files between them need not be kept.

    Parameters
    ----------
    keep : whether those files stay all the same.
    """

    def __init__(self, keep: bool = False) -> None:
        self._keep = keep
        self._actions: list[Any] = []
        self._targets: list[str] = []
        self._sources: list[str] = []
        self._discarded: list[str] = []

    def flow(self, target: Names, source: Names, flow: str, ranks: str | int | None = None, stdin: int = 1) -> None:
        """Add a command.

        Parameters
        ----------
        target, source, flow, ranks, stdin : as in Flow.
        """
        targets, sources = _files(target, ".rsf"), _files(source, ".rsf")
        command, programs, _ = _resolve(flow)
        names = {"TARGET": targets, "SOURCE": sources}
        command = re.sub(
            r"\$\{(TARGET|SOURCE)S\[(\d)\]\}|\$(SOURCE)", lambda m: names[m[1] or m[3]][int(m[2] or 0)], command
        )
        if ranks is None:
            redirection = f"< {sources[0]} " if stdin else ""
            self._actions.append(f"{redirection}{command} --output={targets[0]}")
        else:
            self._actions.append(f"{_launcher(str(ranks))} {command} --input={sources[0]} --output={targets[0]}")
        self._sources += [name for name in sources if name not in self._targets] + programs
        self._targets += targets

    def discard(self, names: Names) -> None:
        """Remove RSF files that no later command reads.

        Parameters
        ----------
        names : targets of earlier commands.
        """
        files = [] if self._keep else _files(names, ".rsf")

        def remove(*_: object, **__: object) -> None:
            for name in files:
                remove_rsf(name)

        self._actions.append(Action(remove, None))
        self._targets = [name for name in self._targets if name not in files]
        self._discarded += files

    def end(self) -> Any:
        """Make the step. It returns the SCons nodes of the targets that stay."""
        nodes = _environment.Command(self._targets, list(dict.fromkeys(self._sources)), self._actions)
        _intermediates[self._targets[0]] = self._discarded
        _environment.Precious(nodes)
        _environment.Clean(nodes, [f"{project.path}{name}@" for name in self._targets if name.endswith(".rsf")])
        Default(nodes)
        return nodes


def _launcher(ranks: str) -> str:
    """The mpiexec command. SCons ignores what is between $( and $), so another rank count does not redo a step."""
    try:
        require(ranks.isdigit() and int(ranks) > 0, "ranks= must be a whole number above 0")
        require(importlib.util.find_spec("mpi4py"), "ranks= needs mpi4py: pip install mpi4py")
        mpiexec = locate("mpiexec")
    except InputError as error:
        sys.exit(f"subbasalt: {error}")
    except FileNotFoundError:
        sys.exit("subbasalt: ranks= needs mpiexec, which is not found")
    # Open MPI would bind each rank, with all its threads, to one core.
    project["ENV"].update(dict.fromkeys(_BINDING_VARIABLES, "none") | project["ENV"])
    project["ENV"]["PATH"] = os.environ.get("PATH", os.defpath)  # a launcher calls the programs of its scheduler
    return f"{shlex.quote(mpiexec)} $( -n {int(ranks)} $)"


def Result(target: str, source: Names, flow: str | None = None, **keys: Any) -> Any:
    """Make a picture in Fig/. One that ends in seisplot is a PNG.

    Parameters
    ----------
    target : its name.
    source, flow : as in Flow. Without a flow, source is the command, and reads the file named like the target.
    keys : as in Flow.

    Returns
    -------
    The SCons nodes of the picture.
    """
    if not flow:
        source, flow = target, str(source)
    if _our_program(flow.split("|")[-1].split()[0]) == "sfseisplot":
        keys.setdefault("suffix", ".png")
    return _step(project.Result, target, source, flow, keys)


def End() -> None:
    """Finish an SConstruct."""
    if _IN_RESULTS:
        _reruns.guard(_intermediates)
    project.End()


def data_file(name: str) -> str | None:
    """Find a file of outside data, or say that the steps for it are skipped.

    Parameters
    ----------
    name : its path under SUBBASALT_DATA.

    Returns
    -------
    Its full path, or None.
    """
    path = os.path.abspath(os.path.join(os.environ.get("SUBBASALT_DATA") or "../../../../shared/data", name))
    if os.path.isfile(path):
        return path
    print(f"skipping the steps for {name}: it is not under SUBBASALT_DATA", file=sys.stderr)
    return None


__all__ = sorted(
    {*_inherited, "ARGUMENTS", "Chain", "End", "Flow", "Keys", "MADAGASCAR", "Plot", "Result", "data_file", "project"}
)
