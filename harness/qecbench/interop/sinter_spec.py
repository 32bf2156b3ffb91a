"""The spec `sinter:package.module.Class,key=value`: finding the decoder that it names."""

import importlib
import importlib.util
import inspect
import itertools
import math
import os
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

from qecbench.errors import InputError, unknown
from qecbench.limits import MAX_SWEEP

NAME = "sinter"
USAGE = "sinter:package.module.Class"
ABOUT = f"""Any sinter.Decoder, as {USAGE},key=value.

The keys go to the class. The path may also end in a decoder, or in a function with `decoder` in
its name that returns one, or a dict of them: sinter:stimbposd.sinter_decoders.bposd-serial. A name
alone is one of sinter's own, such as sinter:pymatching."""
_WORDS = {"true": True, "false": False, "none": None}


def is_sinter_decoder(value: Any) -> bool:
    """Like sinter, this asks for the methods and not for the base class."""
    return hasattr(value, "compile_decoder_for_dem") or hasattr(value, "decode_via_files")


def parse(text: str) -> tuple[str, list[dict[str, Any]]]:
    """From what follows `sinter:`, the path, and each combination of the options."""
    target, *items = text.split(",")
    if not all(target.replace(":", ".").split(".")) or "=" in target:
        raise InputError(f"name the decoder first, as in {USAGE}")
    lists: dict[str, list[Any]] = {}
    key = ""
    for item in items:
        given, equals, value = item.partition("=")
        if equals:
            key = "detectors" if given.lower() == "detectors" else given.replace("-", "_")
            if key in lists:
                raise InputError(f"{key} is given twice; for several values write {key}=A,B")
        else:
            value = item
        if not key.isidentifier() or not value:
            raise InputError(f"expected key=value, not {item!r}")
        lists.setdefault(key, []).append(_value(value))
    if math.prod(map(len, lists.values())) > MAX_SWEEP:
        raise InputError(f"that is over the limit of {MAX_SWEEP:,} combinations")
    rows = itertools.product(*lists.values())
    return target.replace(":", "."), [dict(zip(lists, row, strict=True)) for row in rows]


def _value(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    if "+" in text and not any(isinstance(part, str) for part in map(_value, text.split("+"))):
        return tuple(map(_value, text.split("+")))
    return _WORDS.get(text.lower(), text)


def format_option(value: Any) -> str:
    """What `parse` reads back as the same value. A library may tell 1.0 from 1."""
    if isinstance(value, tuple):
        return "+".join(map(format_option, value))
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def find(target: str, options: Mapping[str, Any]) -> Any:
    """The decoder that a dotted path names. The options go to the first thing that is called."""
    with redirect_stdout(sys.stderr):  # standard output is for results
        found, names = _module(target.split("."))
        waiting = dict(options)
        while True:
            if isinstance(found, Mapping) and (names or len(found) == 1):
                key, names = ".".join(names) if names else next(iter(found)), []
                if key not in found:
                    raise unknown("decoder", key, map(str, found))
                found = found[key]
            elif names and hasattr(found, names[0]):
                found = getattr(found, names.pop(0))
            elif _makes_decoders(found):
                found, waiting = found(**waiting), {}
            elif names:
                raise unknown("name", names[0], _candidates(found))
            else:
                break
    if isinstance(found, Mapping):
        raise InputError(f"it has several decoders; add one of: .{', .'.join(map(str, found))}")
    if inspect.ismodule(found):
        raise InputError(f"that is a module; add one of: .{', .'.join(_candidates(found))}")
    if inspect.isroutine(found):
        raise InputError("a function is called only if its name has `decoder` in it")
    if not is_sinter_decoder(found):
        raise InputError("that is no sinter.Decoder: it has no method compile_decoder_for_dem")
    if waiting:
        raise InputError(f"that is a ready decoder, which takes no {' or '.join(waiting)}")
    return found


def _makes_decoders(value: Any) -> bool:
    """A spec may come from a shared campaign file, so it cannot have just any function called."""
    if isinstance(value, type):
        return is_sinter_decoder(value)
    return inspect.isroutine(value) and "decoder" in value.__name__.lower()


def _module(names: list[str]) -> tuple[Any, list[str]]:
    """The longest start of the path that is a module, and the rest."""
    if len(names) == 1:
        import sinter

        if names[0].lower() in sinter.BUILT_IN_DECODERS:
            return sinter.BUILT_IN_DECODERS, [names[0].lower()]
    if importlib.util.find_spec(names[0]) is None:
        if not (Path(f"{names[0]}.py").is_file() or Path(names[0]).is_dir()):
            raise InputError(f"there is no module {names[0]!r}, installed or in this folder")
        sys.path.append(os.getcwd())  # noqa: PTH109 - workers inherit the path
    module, rest = importlib.import_module(names[0]), names[1:]
    while rest and hasattr(module, "__path__"):
        name = f"{module.__name__}.{rest[0]}"
        # A package may export a class under the name of the file that defines it.
        if (len(rest) == 1 and hasattr(module, rest[0])) or not importlib.util.find_spec(name):
            break
        module, rest = importlib.import_module(name), rest[1:]
    return module, rest


def _candidates(module: Any) -> list[str]:
    public = {name: getattr(module, name, None) for name in dir(module) if name[0] != "_"}
    return [
        name
        for name, value in public.items()
        if not inspect.ismodule(value) and (is_sinter_decoder(value) or "sinter" in name.lower())
    ]
