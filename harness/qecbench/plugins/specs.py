"""Specs: `name`, `name:value` or `name:value,key=value`, to and from factory objects."""

import itertools
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from qecbench.errors import InputError, describe, unknown
from qecbench.limits import MAX_SWEEP
from qecbench.plugins.parameters import REQUIRED, Parameter, format_value, parameters_of
from qecbench.plugins.registry import Kind, Registry, check_factory

Detectors = Literal["all", "basis"]
DETECTORS = Parameter(
    "detectors", (Detectors,), None, "on circuits: all at once, or one basis at a time", None, None
)


@dataclass(frozen=True)
class Choice:
    """A factory object, and the label that it goes by in tables."""

    value: Any
    label: str
    detectors: Detectors | None = None  # the harness's own key, which every decoder takes


def canonical(kind: Kind, value: Any, also: Iterable[str] = ()) -> str:
    """The spec of a factory object: its name, and the parameters that are not at their defaults.

    Leaving the defaults out keeps a spec the same when a later version adds a parameter.
    `also` names parameters to show even so. A code's leading `size`, `n` or `path` goes
    without its key.
    """
    items = []
    for position, (key, parameter) in enumerate(parameters_of(type(value)).items()):
        setting = getattr(value, parameter.name)
        if setting != parameter.default or key in also:
            bare = kind == "code" and position == 0 and key in ("size", "n", "path")
            items.append(("" if bare else f"{key}=") + format_value(setting))
    name: str = value.name.lower()
    return f"{name}:{','.join(items)}" if items else name


def with_detectors(spec: str, detectors: str | None) -> str:
    return (
        spec if detectors is None else f"{spec}{',' if ':' in spec else ':'}detectors={detectors}"
    )


def keys_of(kind: Kind, factory: Any) -> dict[str, Parameter]:
    """The keys that a spec may have. A decoder with a `detectors` of its own keeps it."""
    own = parameters_of(factory)
    return own if kind != "decoder" or "detectors" in own else own | {"detectors": DETECTORS}


def choose(registry: Registry, kind: Kind, given: Any) -> list[Choice]:
    """What a spec, a factory object or a sequence of either stands for, without repeats."""
    choices: dict[tuple[str, str | None], Choice] = {}
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, str | os.PathLike):
            split = _words(registry, kind, item)
            found = [choice for word in split for choice in _expand(registry, kind, word)]
        else:
            found = [_from_object(kind, item)]
        for choice in found:
            earlier = choices.setdefault((canonical(kind, choice.value), choice.detectors), choice)
            if type(earlier.value) is not type(choice.value):
                raise InputError(f"two different {kind}s are both called {choice.label}")
    if not choices:
        raise InputError(f"no {kind} was given")
    return list(choices.values())


def _words(registry: Registry, kind: Kind, item: str | os.PathLike[str]) -> Sequence[str | Path]:
    """Specs are separated by spaces, or by commas in a word with no colon, but not inside paths."""
    if not isinstance(item, str):
        return [Path(item)]
    entry = registry.entries[kind].get(item.partition(":")[0].lower())
    if entry is None and kind == "code" and os.path.isfile(item):  # noqa: PTH113 - it never raises
        return [Path(item)]
    if entry is not None and any(Path in p.kinds for p in parameters_of(entry.factory).values()):
        return [item]
    split = [[word] if ":" in word else word.split(",") for word in item.split()]
    words = [word for group in split for word in group if word]
    return [Path(word) if kind == "code" and _is_path(registry, word) else word for word in words]


def _is_path(registry: Registry, word: str) -> bool:
    name = word.partition(":")[0]
    looks_like_one = any(mark in name for mark in "./\\") or os.path.exists(word)  # noqa: PTH110
    return looks_like_one and name.lower() not in registry.entries["code"]


def _expand(registry: Registry, kind: Kind, word: str | Path) -> list[Choice]:
    if isinstance(word, Path):
        return [_from_object(kind, registry.find(kind, "file")(word))]
    if kind == "decoder" and word.lower() == "all":
        return [choice for spec in all_specs(registry) for choice in _expand(registry, kind, spec)]
    name, colon, rest = word.partition(":")
    if "," in name:
        raise InputError(f"{word}: separate specs with spaces when one of them has a colon")
    factory = registry.find(kind, name)
    try:
        settings = [rest] if colon else getattr(factory, "defaults", None) or [None]
        return [choice for text in settings for choice in _instantiate(kind, factory, text)]
    except Exception as error:
        reason = error if isinstance(error, ValueError) else describe(error)
        raise InputError(f"{word}: {reason}") from error


def all_specs(registry: Registry) -> list[str]:
    """What `all` stands for: every decoder that needs no parameter, and the presets."""
    specs = []
    for name, entry in registry.entries["decoder"].items():
        if all(p.default is not REQUIRED for p in parameters_of(entry.factory).values()):
            specs.append(name)
        specs += [f"{name}:{preset}" for preset in getattr(entry.factory, "presets", ())]
    return specs


def _instantiate(kind: Kind, factory: Any, text: str | None) -> list[Choice]:
    parameters = keys_of(kind, factory)
    lists = {} if text is None else _value_lists(factory, parameters, text)
    for key, parameter in parameters.items():
        if parameter.default is REQUIRED and key not in lists:
            raise InputError(f"{key} is needed ({parameter.expects})")
    if math.prod(map(len, lists.values())) > MAX_SWEEP:
        raise InputError(f"that is over the limit of {MAX_SWEEP:,} combinations")
    splits = lists.pop("detectors", [None]) if parameters.get("detectors") is DETECTORS else [None]
    names = [parameters[key].name for key in lists]
    rows = itertools.product(*lists.values())
    values = [factory(**dict(zip(names, row, strict=True))) for row in rows]
    return [
        Choice(value, with_detectors(canonical(kind, value, also=lists), split), split)
        for value in values
        for split in splits
    ]


def _value_lists(factory: Any, parameters: dict[str, Parameter], text: str) -> dict[str, list[Any]]:
    """The values given for each key. A bare value adds to the key before it, or to the first."""
    if not parameters_of(factory) and not (parameters and text.lower().startswith("detectors=")):
        raise InputError(f"{factory.name} takes no parameters")
    lists: dict[str, list[Any]] = {}
    key = next(iter(parameters))
    for item in text.split(","):
        given, equals, value = item.partition("=")
        if equals:
            key = given.lower().replace("-", "_")
            if key not in parameters:
                raise unknown("parameter", given, parameters)
            if key in lists:
                raise InputError(f"{key} is given twice; for several values write {key}=A,B")
        else:
            value = item
        if not value:
            raise InputError(f"a value is missing for {key}")
        lists.setdefault(key, []).append(parameters[key].parse(value))
    return lists


def _from_object(kind: Kind, value: Any) -> Choice:
    try:
        check_factory(kind, value if isinstance(value, type) else type(value))
        if isinstance(value, type):
            value = value()
    except TypeError as error:
        raise InputError(f"not a {kind} or a spec of one: {error}") from error
    for parameter in parameters_of(type(value)).values():
        parameter.check(getattr(value, parameter.name))
    return Choice(value, canonical(kind, value))
