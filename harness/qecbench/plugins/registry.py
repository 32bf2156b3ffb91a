"""Loading plugins, and the factories that they offer."""

import dataclasses
import importlib.metadata
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, Literal

import pluggy

from qecbench import hookspecs
from qecbench.errors import InputError, PluginWarning, describe, unknown
from qecbench.plugins.parameters import parameters_of
from qecbench.plugins.sources import PluginFile

Kind = Literal["code", "noise", "decoder"]
HOOKS: dict[Kind, str] = {
    "code": "qecbench_codes",
    "noise": "qecbench_noise_models",
    "decoder": "qecbench_decoders",
}
METHODS: dict[Kind, str] = {"code": "build", "noise": "build", "decoder": "compile"}
_NAME = re.compile(r"[a-z0-9][a-z0-9_.+-]*")


@dataclasses.dataclass(frozen=True)
class Entry:
    factory: Any
    origin: str  # the distribution or file that it came from


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: object, name: str) -> Any:
        """A function named like a hook is one even without `@hookimpl`, not silently ignored."""
        options = super().parse_hookimpl_opts(plugin, name)
        named_like_hook = name.startswith("qecbench_") and inspect.isroutine(getattr(plugin, name))
        return {} if options is None and named_like_hook else options


class Registry:
    """The factories of every installed plugin, and of the plugin `files`."""

    def __init__(self, files: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.entries: dict[Kind, dict[str, Entry]] = {kind: {} for kind in HOOKS}
        self.files: list[PluginFile] = []  # those that loaded
        self.hooks: list[tuple[str, Any]] = []  # each plugin's, with its origin
        points = importlib.metadata.entry_points(group="qecbench")
        origins = [(point.dist.name if point.dist else point.value, point) for point in points]
        # Ours first, then by name: the order on the disk differs from one machine to another.
        for origin, point in sorted(origins, key=lambda pair: (pair[0] != "qecbench", pair[0])):
            self._add(f"{point.value} (from {origin})", origin, point.load)
        for given, path in {Path(file).resolve(): file for file in files}.items():
            if not given.is_file():
                raise InputError(f"plugin file {str(path)!r} does not exist or is not a file")
            file = PluginFile.read(given)
            if self._add(str(path), str(path), file.load):
                self.files.append(file)

    def find(self, kind: Kind, name: str) -> Any:
        """The factory of that name, in any letter case."""
        if name.lower() not in self.entries[kind]:
            raise unknown(kind, name, self.entries[kind])
        return self.entries[kind][name.lower()].factory

    def machine_notes(self) -> list[str]:
        answers = (notes for _, hooks in self.hooks for notes in hooks.qecbench_machine())
        return [str(note) for notes in answers for note in notes]

    def _add(self, title: str, origin: str, load: Callable[[], object]) -> bool:
        try:
            with redirect_stdout(sys.stderr):  # standard output is for results
                hooks = _hooks(load(), title)
                offered = _factories(hooks)
        except (Exception, SystemExit) as error:
            message = f"plugin {title} was left out: {describe(error)}"
            warnings.warn(message, PluginWarning, stacklevel=2)
            return False
        self.hooks.append((origin, hooks))
        for kind, factory in offered:
            entry = self.entries[kind].setdefault(factory.name.lower(), Entry(factory, origin))
            if entry.factory is not factory:
                raise InputError(
                    f"two {kind} plugins are named {factory.name!r}: "
                    f"{entry.factory.__qualname__} from {entry.origin} and "
                    f"{factory.__qualname__} from {origin}"
                )
        return True


def check_factory(kind: Kind, factory: Any) -> None:
    """Raise `TypeError` unless `factory` is a class that keeps the contract."""
    if not (isinstance(factory, type) and dataclasses.is_dataclass(factory)):
        raise TypeError(f"a {kind} factory must be a dataclass (the class itself), not {factory!r}")
    name = getattr(factory, "name", None)
    if not isinstance(name, str) or not _NAME.fullmatch(name.lower()) or name.lower() == "all":
        raise TypeError(
            f"{factory.__qualname__} needs `name: ClassVar[str]`, of letters, digits and _.+-, "
            f"other than 'all'; it has {name!r}"
        )
    if not callable(getattr(factory, METHODS[kind], None)):
        raise TypeError(f"{factory.__qualname__} has no method `{METHODS[kind]}`")
    parameters_of(factory)


def _hooks(plugin: object, title: str) -> Any:
    # One manager for each plugin, so that a fault is laid at the right door.
    manager = _Manager("qecbench")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin, title)
    callers = manager.get_hookcallers(plugin) or []
    for caller in callers:
        if not caller.has_spec():
            raise unknown("hook", caller.name, [n for n in vars(hookspecs) if "qecbench_" in n])
    if not callers:
        raise TypeError(f"it has none of the hooks {', '.join(HOOKS.values())}")
    return manager.hook


def _factories(hooks: Any) -> list[tuple[Kind, Any]]:
    found = []
    for kind, hook in HOOKS.items():
        for factories in getattr(hooks, hook)():
            for factory in factories:
                check_factory(kind, factory)
                found.append((kind, factory))
    return found
