"""Log the files that this Python process uses, for the `Observer` of its run.

Python imports a module of this name when it starts, so every Python process of a run listens, however it
was started. That may be another interpreter than ours, and a program's start is timed: so this file imports
only what Python has loaded anyway, and keeps to old syntax.
"""

import os
import sys

LOG_VARIABLE = "QKPBENCH_OBSERVER_LOG"
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_OUR_KERNELS = "qkpbench-compiled-kernels"  # the FOLDER_NAME of core/kernel_cache.py
_STARTS = ("subprocess.Popen", "os.system", "os.posix_spawn")
_LISTINGS = ("os.listdir", "os.scandir")
_stat = os.stat  # before it is logged
_is_listening = False
_EVENTS = frozenset(("open", "import", "ctypes.dlopen", "sqlite3.connect", "os.rename", *_STARTS, *_LISTINGS))


class Listener:
    """Writes a line for each first use of a file: the use, the path as given and in full, and its version."""

    def __init__(self, log: str) -> None:
        self._log = log
        self._logged: set[tuple[str, str]] = set()
        self._modules: set[str] = set()  # the names of the user's modules
        self._last_edit = 0  # of those modules, and of the files that they read on import

    def hear(self, event: str, arguments: "tuple") -> None:
        if event not in _EVENTS:
            return
        if event == "open":
            name, _mode, flags = arguments
            if self._is_stale_kernel(name, flags):
                raise FileNotFoundError(name)  # numba then compiles it again.
        try:  # noqa: SIM105
            self._log_event(event, arguments)
        except (OSError, ValueError, TypeError):
            pass

    def _log_event(self, event: str, arguments: "tuple") -> None:
        """Log an audit event. Python's table of audit events lists the arguments of each."""
        if event == "open":
            name, _mode, flags = arguments
            self._log_use(_use_of(flags), name)
        elif event == "import":
            extension_file = arguments[1]  # It is None for a Python module, whose file is opened.
            if extension_file is not None:
                self._log_use("read", extension_file)
        elif event in ("ctypes.dlopen", "sqlite3.connect"):
            name = _without_uri(arguments[0])
            if os.path.isfile(name):
                self._log_use("update", name)
        elif event == "os.rename":
            destination = arguments[1]
            self._log_use("write", destination)
        elif event in _LISTINGS:
            caller = sys._getframe(2)  # Frame 1 is `hear`.
            if "importlib" not in caller.f_code.co_filename:  # An import lists the folders on sys.path.
                self._log_use("list", arguments[0] or ".")
        elif event == "os.system":
            self._log_start(arguments[0], "")
        elif event == "os.posix_spawn":
            _program, command, _environment = arguments
            self._log_start(command, "")
        elif event == "subprocess.Popen":
            _program, command, folder, environment = arguments
            self._log_start(command, folder or "", (environment or {}).get("PYTHONPATH", ""))

    def _log_start(self, command: "str | list", folder: str, python_path: str = "") -> None:
        given = [command] if isinstance(command, (str, bytes, os.PathLike)) else command
        words = [os.fsdecode(word) for word in given]
        if python_path and os.path.dirname(os.path.abspath(__file__)) not in os.fsdecode(python_path):
            words.append("PYTHONPATH=" + os.fsdecode(python_path))
        self._write(("start", words, os.fsdecode(folder), os.getcwd()))

    def hear_tests(self, name: str) -> None:
        """Log the calls of `os.stat` or `os.access`, which have no audit event, as uses of their file."""
        function = getattr(os, name)

        def logged(path: "str | bytes", *arguments: object, **keywords: object) -> object:
            if keywords.get("dir_fd") is None and _is_called_by_user():
                self.hear("open", (path, None, os.O_RDONLY))
            return function(path, *arguments, **keywords)

        for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
            if function in able:
                able.add(logged)
        setattr(os, name, logged)

    def _log_use(self, use: str, name: "str | bytes") -> None:
        given = os.fsdecode(name)
        folder, file = os.path.split(given)
        if file.endswith(".pyc") and os.path.basename(folder) == "__pycache__":
            # Reading or writing a module's bytecode counts as reading its source.
            given, use = os.path.join(os.path.dirname(folder), file.partition(".")[0] + ".py"), "read"
        path = os.path.abspath(given)
        if (use, path) in self._logged or path == self._log or _is_library(path):
            return
        self._logged.add((use, path))
        version = None
        if os.path.isfile(path):
            status = _stat(path)
            version = status.st_ctime_ns, status.st_size, status.st_ino
            if use == "read" and (path.endswith(".py") or _is_importing()) and "__pycache__" not in path:
                self._modules.add(file.partition(".")[0])
                self._last_edit = max(self._last_edit, status.st_ctime_ns)
        elif use != "list" and os.path.isdir(path):
            return
        self._write((use, given, path, version))

    def _write(self, line: "tuple") -> None:
        if not self._log:
            return
        # The file is opened each time, since the user's code may close descriptors and reuse their numbers.
        descriptor = os.open(self._log, os.O_WRONLY | os.O_APPEND)
        try:
            os.write(descriptor, (ascii(line) + "\n").encode())
        finally:
            os.close(descriptor)

    def _is_stale_kernel(self, name: object, flags: int) -> bool:
        """Return whether this is a cached numba kernel of the user's, from before their latest edit.

        numba notices an edit to a kernel's own file, but not to a constant that comes from another.
        """
        if not (isinstance(name, str) and name.endswith(".nbc") and _use_of(flags) == "read"):
            return False
        module = os.path.basename(name).partition(".")[0]
        if module not in self._modules or _is_library(name) or _is_installed(name):
            return False
        return _stat(name).st_mtime_ns < self._last_edit


def _use_of(flags: int) -> str:
    access = flags & os.O_ACCMODE
    if access == os.O_WRONLY or flags & (os.O_TRUNC | os.O_APPEND | os.O_EXCL):
        return "write"
    return "read" if access == os.O_RDONLY else "update"


def _without_uri(name: "str | bytes") -> str:
    """sqlite also takes `file:data.db?mode=ro`."""
    path = os.fsdecode(name)
    if not path.startswith("file:") or os.path.exists(path):
        return path
    from urllib.parse import unquote, urlsplit

    return unquote(urlsplit(path).path)


def _is_library(path: str) -> bool:
    """An installed package may be the user's own, which only the observer can tell."""
    is_standard = path.startswith(_STANDARD_LIBRARY) and not _is_installed(path)
    return is_standard or _OUR_KERNELS in path.split(os.sep) or path.startswith(("/proc/", "/sys/"))


def _is_installed(path: str) -> bool:
    return "-packages" + os.sep in path  # in site-packages or dist-packages


def _is_called_by_user() -> bool:
    """Return whether the user's code tests for a file, itself or through `os.path` or `pathlib`."""
    frame = sys._getframe(2)  # Frame 1 is the function that logs.
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("genericpath", "pathlib", "glob")):
        frame = frame.f_back
    file = frame.f_code.co_filename
    is_ours = frame.f_globals is globals() or frame.f_globals.get("__name__", "").startswith("qkpbench.")
    return not (is_ours or file.startswith("<frozen") or _is_library(file) or _is_installed(file))


def _is_importing() -> bool:
    frame = sys._getframe().f_back
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None


def listen(log: str) -> None:
    """Listen in this process, for good, and in each Python process that it starts."""
    here, path = os.path.dirname(os.path.abspath(__file__)), os.environ.get("PYTHONPATH", "")
    if here not in path.split(os.pathsep):
        os.environ["PYTHONPATH"] = here + os.pathsep + path if path else here
    os.environ[LOG_VARIABLE] = log
    listener = _add_listener(log)
    listener.hear_tests("stat")
    listener.hear_tests("access")


def guard_kernels() -> None:
    """Where nobody observes the run, still keep numba from loading a stale kernel of the user's."""
    if not _is_listening:
        _add_listener("")


def _add_listener(log: str) -> Listener:
    global _is_listening
    _is_listening, listener = True, Listener(log)
    sys.addaudithook(listener.hear)
    return listener


def _start() -> None:
    """Listen, and then give way to the `sitecustomize` that this one hides, if there is one."""
    if LOG_VARIABLE in os.environ and hasattr(sys, "addaudithook"):
        listen(os.environ[LOG_VARIABLE])
    sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    this = sys.modules.pop("sitecustomize")
    try:
        import sitecustomize  # noqa: F401
    except ModuleNotFoundError as error:
        if error.name != "sitecustomize":
            raise
    finally:
        sys.modules.setdefault("sitecustomize", this)


if __name__ == "sitecustomize":
    _start()
