"""Snapshots of the public names and the commands, and the changes that would break a caller."""

import enum
import importlib
import inspect
import pkgutil
import typing

import click
import pydantic

PROTOCOLS = {"__getitem__", "__len__"}
BY_PLACE = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"}
BY_NAME = {"KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"}


def public_api():
    plugins = importlib.import_module("eoq_framework.default_plugins")
    modules = ["eoq_framework", "eoq_framework.plot"] + [
        f"{plugins.__name__}.{module.name}"
        for module in pkgutil.iter_modules(plugins.__path__)
        if not module.name.startswith("_")
    ]
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, modules)
        for name in module.__all__
    }
    return describe(things)


def describe(things):
    """An entry for each of the named things, and for each member of a class among them."""
    api = {}
    for name, thing in things.items():
        if inspect.isclass(thing):
            api[name] = _class(thing, things.values())
            api |= {f"{name}.{member}": _member(thing, member) for member in members(thing)}
        elif inspect.isfunction(thing):
            api[name] = {"kind": "function", "parameters": _parameters(thing)}
        else:
            api[name] = {"kind": "attribute"}
    return api


def members(cls):
    """The public fields, properties and methods that a class does not owe to a library."""
    names = set(getattr(cls, "__members__", ()))
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] == cls.__module__.partition(".")[0]:
            names |= {*vars(base), *inspect.get_annotations(base)}
    return sorted(n for n in names - {"model_config"} if n in PROTOCOLS or n[0] != "_")


def _class(cls, public):
    bases = [
        base.__name__
        for base in cls.__mro__[1:-1]
        if any(base is thing for thing in public)
        or base.__module__ in ("builtins", "collections.abc")
        or base in (enum.Enum, pydantic.BaseModel)
    ]
    entry = {"kind": "class", "bases": bases}
    if issubclass(cls, pydantic.BaseModel):
        entry["parameters"] = [
            [name, "KEYWORD_ONLY", None if field.is_required() else repr(field.default)]
            for name, field in cls.model_fields.items()
        ]
    elif inspect.isfunction(cls.__init__) and not issubclass(cls, enum.Enum):
        parameters = _parameters(cls.__init__)[1:]
        # No caller could build a class that needs a private argument.
        if all(default is not None for name, _, default in parameters if name[0] == "_"):
            entry["parameters"] = [p for p in parameters if p[0][0] != "_"]
    return entry


def _member(cls, name):
    """A field may become a property, and the other way round."""
    member = getattr(cls, name, None)
    if isinstance(member, enum.Enum) and issubclass(cls, enum.Enum):
        return {"kind": "member", "value": member.value}
    if inspect.ismethod(member):
        return {"kind": "classmethod", "parameters": _parameters(member)}
    if inspect.isfunction(member):
        return {"kind": "method", "parameters": _parameters(member)[1:]}
    return {"kind": "attribute"}


def _parameters(function):
    """[name, kind, default] for each, with `**options` spelt out as the keywords it takes."""
    found = []
    for p in inspect.signature(function).parameters.values():
        hint = p.annotation
        if isinstance(hint, str) and "Unpack[" in hint:
            hint = eval(hint, inspect.unwrap(function).__globals__)
        if p.kind is p.VAR_KEYWORD and typing.get_origin(hint) is typing.Unpack:
            [options] = typing.get_args(hint)
            found += [[key, "KEYWORD_ONLY", None] for key in sorted(options.__required_keys__)]
            found += [[key, "KEYWORD_ONLY", "?"] for key in sorted(options.__optional_keys__)]
        else:
            found.append([p.name, p.kind.name, _default(p)])
    return found


def _default(parameter):
    if parameter.default is parameter.empty:
        return None
    # A function's repr holds its address, which differs from run to run.
    return "?" if inspect.isfunction(parameter.default) else repr(parameter.default)


def api_breaks(old, new):
    for name, was in old.items():
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
            continue
        for key in ("kind", "value"):
            if was.get(key) != now.get(key):
                yield f"{name}: its {key} was {was.get(key)}, and is {now.get(key)}"
        for base in set(was.get("bases", ())) - set(now.get("bases", ())):
            yield f"{name} is no longer a {base}"
        if "parameters" in was:
            for fault in _call_breaks(was["parameters"], now.get("parameters", [])):
                yield f"{name}: {fault}"


def _call_breaks(old, new):
    by_place = [p for p in new if p[1] in BY_PLACE]
    by_name = {p[0]: p for p in new if p[1] in BY_NAME}
    kept = []
    for place, (name, kind, default) in enumerate(old):
        if kind in BY_PLACE:
            now = by_place[place] if place < len(by_place) else None
            now = None if kind in BY_NAME and now is not by_name.get(name) else now
        elif kind in BY_NAME:
            now = by_name.get(name)
        else:
            now = next((p for p in new if p[1] == kind), None)
        kept.append(now)
        if now is None:
            yield f"{name} can no longer be passed as it was"
        # "?" is the default of a keyword option, which its signature does not show.
        elif default not in (None, now[2]) and (now[2] is None or "?" not in (default, now[2])):
            yield f"the default of {name} was {default}, and is {now[2] or 'gone'}"
    old_names = {name for name, _, _ in old}
    for p in new:
        if p[2] is None and p[1] in BY_PLACE | BY_NAME and p not in kept and p[0] not in old_names:
            yield f"{p[0]} is new and required"


def command_line(command, name="eoqf"):
    """An entry for each command, each argument by its place, and each spelling of an option."""
    context = click.Context(command, **command.context_settings)
    found, place = {name: {}}, 0
    for param in command.get_params(context):
        if isinstance(param, click.Argument):
            place += 1
            found[f"{name} <{place}>"] = _option(param)
        else:
            spellings = sorted(param.opts + param.secondary_opts)
            found |= {f"{name} {spelling}": _option(param) for spelling in spellings}
    for child in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= command_line(command.get_command(context, child), f"{name} {child}")
    return found


def _option(param):
    flag, kind = getattr(param, "is_flag", False), param.type
    numeric = isinstance(kind, (click.types.IntParamType, click.types.FloatParamType))
    entry = {
        "takes": 0 if flag else param.nargs,
        "required": param.required or None,
        "repeats": param.multiple or None,
        "default": param.default if type(param.default) in (str, int, float) else None,
        "choices": list(kind.choices) if isinstance(kind, click.Choice) else None,
        "any case": not getattr(kind, "case_sensitive", True) or None,
        "number": kind.name.split()[0] if numeric else None,
        "min": getattr(kind, "min", None),
        "max": getattr(kind, "max", None),
    }
    return {key: value for key, value in entry.items() if value is not None}


def command_breaks(old, new):
    for name, now in new.items():
        was = old.get(name)
        if now.get("required") and name.rpartition(" ")[0] in old and "required" not in (was or {}):
            yield f"{name} is now required"
    for name, was in old.items():
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
            continue
        for key in ("takes", "repeats", "default"):
            if key in was and was[key] != now.get(key):
                yield f"{name}: {key} was {was[key]}, and is {now.get(key)}"
        if _is_narrower(was, now):
            yield f"{name} refuses values that it took"


def _is_narrower(was, now):
    if "choices" in now:
        lost = "choices" not in was or set(was["choices"]) - set(now["choices"])
        return bool(lost) or ("any case" in was and "any case" not in now)
    if "number" not in now:
        return False
    inf = float("inf")
    return (
        was.get("number") not in ("integer", now["number"])
        or now.get("min", -inf) > was.get("min", -inf)
        or now.get("max", inf) < was.get("max", inf)
    )
