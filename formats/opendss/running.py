"""Running a model's script for the circuit it builds, without its reports.

OpenDSS parses every command. They are handed over one by one so that those which only show or
write something can be left out, and so that an error can name its file and line.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from ...network.errors import InputError, UnsupportedError, warn
from ..text_file import decode_leniently, missing_file, read_bytes
from .engine import Engine

MAX_SCRIPT_MB = 500
_MAX_NESTING = 50
_MIN_ITERATIONS = 100  # OpenDSS's own 15 are too few for large feeders

_REPORTS = frozenset(
    {"save", "show", "plot", "dump", "help", "quit", "panel", "about", "export", "fileedit"}
    | {"formedit", "alignfile", "top", "vdiff", "distribute", "di_plot", "comparecases"}
    | {"yearlycurves", "visualize", "closedi", "_showcontrolqueue", "cvrtloadshapes", "comhelp"}
    | {"exportoverloads", "exportvviolations", "rephase", "connect", "disconnect"}
)
_READS_A_FILE = frozenset({"buscoords", "latlongcoords", "giscoords", "uuids"})
_COMMAND = re.compile(r"\s*([^\s,=!]*)[\s,]*(.*)")
_ARGUMENT = re.compile(r"""(?:\w+\s*=\s*)?(?:"(.*?)"|'(.*?)'|\((.*)\)|\[(.*)\]|([^\s,!]+))""")
_DATA_PATH = re.compile(r"""\bdatap\w*\s*=\s*(?:".*?"|'.*?'|\(.*\)|\[.*\]|\S+)""", re.IGNORECASE)
_WRITING_OPTION = re.compile(r"\b(?:action\s*=\s*\W?(?:dbl|sng)\w*\W?|debug\w*\s*=\s*\S+)", re.I)
_ERROR_DETAIL = re.compile(r"Error Description: (.*?) Probable Cause:")
_SNAPSHOT = 0  # a solution mode
_REUSE_FACTORISATION = 2  # a tap change then updates the system matrix instead of rebuilding it
_CONTROLS_UNSETTLED = 485  # an error number


class ScriptRunner:
    """The engine's data path, where it writes, is `scratch` unless a command reads a file."""

    def __init__(self, engine: Engine, scratch: Path) -> None:
        self._engine, self._scratch = engine, scratch
        self._folder = scratch
        count = engine.Executive.NumCommands
        self._commands = [engine.Executive.Command(n).lower() for n in range(1, count + 1)]
        self._unabridged = {command: command for command in self._commands}
        self._controls_unsettled = False
        engine.DataPath = str(scratch)

    def load(self, master: Path) -> None:
        """Leave the engine as `compile` and then a snapshot `solve` would."""
        self._run_file(master.absolute(), depth=0)
        if not self._engine.NumCircuits:
            raise InputError(f"{master} defines no circuit: give the model's master file")
        solution = self._engine.ActiveCircuit.Solution
        if solution.Mode != _SNAPSHOT:
            solution.Mode = _SNAPSHOT
        solution.MaxIterations = max(solution.MaxIterations, _MIN_ITERATIONS)
        try:
            self._solve()
        except Exception as error:
            raise _explained(error, str(master)) from None
        circuit = self._engine.ActiveCircuit
        has_controls = circuit.RegControls.Count or circuit.CapControls.Count
        if self._controls_unsettled or (has_controls and not solution.Converged):
            warn(
                f"{master}: OpenDSS itself finds no steady state for this model, so its taps "
                "and capacitors are taken as it left them"
            )

    def _run_file(self, path: Path, depth: int) -> None:
        if depth > _MAX_NESTING:
            raise InputError(f"{path} redirects to itself, directly or through other files")
        self._folder = path.parent
        for number, line in _commands_in(path):
            try:
                self._run_line(line, depth)
            except Exception as error:
                raise _explained(error, f"{path}, line {number}") from None

    def _run_line(self, line: str, depth: int) -> None:
        word, rest = _COMMAND.findall(line)[0]
        command = "" if rest.startswith("=") else self._full_command(word.lower())
        if command in ("redirect", "compile"):
            folder = self._folder
            self._run_file(self._existing_file(rest), depth + 1)
            if command == "redirect":
                self._folder = folder
        elif command == "cd":
            self._change_folder(rest)
        elif command in ("set", "solve"):
            self._set(rest)
            if command == "solve" and self._engine.ActiveCircuit.Solution.Mode == _SNAPSHOT:
                self._solve()
        elif command == "estimate":  # which would also export what it allocates
            self._send("allocateloads")
        elif command == "doscmd":
            raise UnsupportedError("DOScmd would run another program: remove it")
        elif command in _READS_A_FILE:
            self._engine.Text.Command = f'{command} "{self._existing_file(rest)}"'
        elif command not in _REPORTS:
            self._send(line)

    def _full_command(self, word: str) -> str:
        """A command may be cut short: it then means the first that begins so."""
        if word not in self._unabridged:
            matches = (command for command in self._commands if command.startswith(word))
            self._unabridged[word] = next(matches, "")
        return self._unabridged[word]

    def _send(self, line: str) -> None:
        """A command that may read a file runs in the model's folder, less any option to write."""
        if "file" not in line.lower():
            self._engine.Text.Command = line
            return
        self._engine.DataPath = str(self._folder)
        self._engine.Text.Command = _WRITING_OPTION.sub(" ", line)
        self._engine.DataPath = str(self._scratch)

    def _set(self, options: str) -> None:
        options = options.partition("!")[0]
        for option in _DATA_PATH.findall(options):
            self._change_folder(option)
        if options := _DATA_PATH.sub("", options).strip():
            self._send(f"set {options}")

    def _change_folder(self, argument: str) -> None:
        """A folder on the author's own computer is passed over: its files are usually here."""
        if (folder := self._path_in(argument)).is_dir():
            self._folder = folder

    def _solve(self) -> None:
        # An element that was given no bus is missing from the bus list, which crashes the engine.
        self._engine.Text.Command = "reprocessbuses"
        self._engine.YMatrix.SolverOptions = _REUSE_FACTORISATION
        self._controls_unsettled = False
        try:
            self._engine.Text.Command = "solve"
        except Exception as error:
            if error.args[:1] != (_CONTROLS_UNSETTLED,):
                raise
            self._controls_unsettled = True
            self._engine.Text.Command = "get mode"  # any command clears the engine's abort flag
        self._engine.YMatrix.SolverOptions = 0

    def _existing_file(self, argument: str) -> Path:
        path = self._path_in(argument)
        for candidate in (path, _in_any_case(path.parent, f"{path.name}.dss")):
            if candidate.is_file():
                return candidate
        raise missing_file(path)

    def _path_in(self, argument: str) -> Path:
        """A path as Windows would take it: with backslashes, and in any case."""
        match = _ARGUMENT.match(argument)
        name = next(filter(None, match.groups()), "") if match else ""
        if name.startswith("@"):
            variable, dot, suffix = name.partition(".")
            self._engine.Text.Command = f"var {variable}"
            name = self._engine.Text.Result.strip("{}") + dot + suffix
        path = self._folder
        for part in Path(name.replace("\\", "/")).parts:
            path = _in_any_case(path, part)
        return path


def _in_any_case(folder: Path, name: str) -> Path:
    if (folder / name).exists() or not folder.is_dir():
        return folder / name
    matches = (entry for entry in folder.iterdir() if entry.name.lower() == name.lower())
    return next(matches, folder / name)


def _commands_in(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that is no comment, with its number."""
    text, in_comment = decode_leniently(read_bytes(path, MAX_SCRIPT_MB)), False
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.strip(" \t\x1a")
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif line and not line.startswith(("!", "//")):
            yield number, line


def _explained(error: Exception, place: str) -> Exception:
    """Bad input, with the innermost place that is known. Anything else is our own fault."""
    if isinstance(error, InputError):
        return error if ", line " in str(error) else type(error)(f"{place}: {error}")
    if type(error).__name__ != "DSSException":
        return InputError(f"{place}: {error}") if isinstance(error, OSError) else error
    message = " ".join(str(error.args[-1]).split())
    if "new circuit." in message:
        return InputError(f"{place}: no circuit is defined yet: give the model's master file")
    if detail := _ERROR_DETAIL.search(message):
        message = detail[1]
    return InputError(f"{place}: OpenDSS says: {message}")
