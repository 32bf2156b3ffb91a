"""Specs: `name`, `name:value` or `name:value,key=value`, to and from factory objects."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import Any, Literal

from qecbench.errors import InputError, describe, unknown
from qecbench.interop import sinter_spec
from qecbench.interop.foreign import Foreign
from qecbench.interop.from_sinter import SinterDecoder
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
    if isinstance(value, Foreign):
        return value.spec
    items = []
    for position, (key, parameter) in enumerate(parameters_of(type(value)).items()):
        setting = getattr(value, parameter.name)
        if setting != parameter.default or key in also:
            bare = kind == "code" and position == 0 and key in ("size", "n", "path")
            items.append(("" if bare else f"{key}=") + format_value(setting))
    name: str = value.name.lower()
    return f"{name}:{','.join(items)}" if items else name


def settings_of(value: Any) -> dict[str, Any]:
    """Every parameter of a factory object, by name."""
    names = [parameter.name for parameter in parameters_of(type(value)).values()]
    own = {name: getattr(value, name) for name in names}
    return value.options | own if isinstance(value, SinterDecoder) else own


def with_detectors(spec: str, detectors: str | None) -> str:
    return (
        spec if detectors is None else f"{spec}{',' if ':' in spec else ':'}detectors={detectors}"
    )


def keys_of(kind: Kind, factory: Any) -> dict[str, Parameter]:
    """The keys that a spec may have. A decoder with a `detectors` of its own keeps it."""
    own = parameters_of(factory)
    return own if kind != "decoder" or "detectors" in own else own | {"detectors": DETECTORS}


def choose(registry: Registry, kind: Kind, given: Any) -> list[Choice]:
    """What a spec, a factory object or a sequence of either stands for, without repeats.

    Decoders may also be sinter's, and may come in a dict by their labels.
    """
    choices: dict[tuple[Any, ...], Choice] = {}
    labels: dict[str, tuple[Any, ...]] = {}
    for item in given if isinstance(given, list | tuple) else [given]:
        for choice in _of_item(registry, kind, item):
            state = choice.value.version if isinstance(choice.value, Foreign) else None
            key = canonical(kind, choice.value), choice.detectors, state
            same_class = type(choices.setdefault(key, choice).value) is type(choice.value)
            if not same_class or labels.setdefault(choice.label, key) != key:
                raise InputError(f"two different {kind}s are both called {choice.label}")
    if not choices:
        raise InputError(f"no {kind} was given")
    return list(choices.values())


def _of_item(registry: Registry, kind: Kind, item: Any) -> list[Choice]:
    if isinstance(item, str | os.PathLike):
        words = _words(registry, kind, item)
        return [choice for word in words for choice in _expand(registry, kind, word)]
    if kind != "decoder" or not isinstance(item, Mapping):
        return [_from_object(kind, item)]
    named = []
    for label, value in item.items():
        first, *more = choose(registry, kind, value)
        if more:
            raise InputError(f"{label} must name one decoder, but stands for {len(more) + 1}")
        named.append(replace(first, label=str(label)))
    return named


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
    is_sinter = kind == "decoder" and name.lower() == sinter_spec.NAME
    is_sinter &= name.lower() not in registry.entries[kind]
    factory = None if is_sinter else registry.find(kind, name)
    try:
        if is_sinter:
            return _sinter_choices(rest)
        settings = [rest] if colon else getattr(factory, "defaults", None) or [None]
        return [choice for text in settings for choice in _instantiate(kind, factory, text)]
    except (Exception, SystemExit) as error:
        reason = error if isinstance(error, ValueError) else describe(error)
        raise InputError(f"{word}: {reason}") from error


def _sinter_choices(text: str) -> list[Choice]:
    target, combinations = sinter_spec.parse(text)
    choices = []
    for options in combinations:
        split = DETECTORS.parse(str(options.pop("detectors"))) if "detectors" in options else None
        value = SinterDecoder.named(target, options)
        choices.append(Choice(value, with_detectors(value.spec, split), split))
    return choices


def all_specs(registry: Registry) -> list[str]:
    """What `all` stands for: every decoder that needs no parameter, and the presets."""
    specs = []
    for name, entry in registry.entries["decoder"].items():
        if all(p.default is not REQUIRED for p in parameters_of(entry.factory).values()):
            specs.append(name)
        specs += [f"{name}:{preset}" for preset in getattr(entry.factory, "presets", ())]
    return specs


def preset_choices(factory: Any) -> list[Choice]:
    presets = getattr(factory, "presets", ())
    return [choice for text in presets for choice in _instantiate("decoder", factory, text)]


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
        # A class of ours that serves sinter too is taken as ours, which is told more.
        if kind == "decoder" and sinter_spec.is_sinter_decoder(value) and not _is_ours(value):
            value = SinterDecoder.around(value() if isinstance(value, type) else value)
        check_factory(kind, value if isinstance(value, type) else type(value))
        if isinstance(value, type):
            value = value()
    except TypeError as error:
        raise InputError(f"not a {kind} or a spec of one: {error}") from error
    for parameter in parameters_of(type(value)).values():
        parameter.check(getattr(value, parameter.name))
    return Choice(value, canonical(kind, value))


def _is_ours(value: Any) -> bool:
    return is_dataclass(value) and hasattr(value, "compile") and hasattr(value, "name")
