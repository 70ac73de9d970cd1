"""Finds policies: the pluggy hook, entry points, and plugins that are named explicitly.

A plugin that fails or reuses a name is reported with a warning and left out. The exception is the
name of a policy that was built in after the first release: a plugin may have had it first.
"""

import functools
import importlib.metadata
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from .._errors import (
    Diagnostic,
    InputError,
    Kind,
    Option,
    PolicyError,
    Wording,
    describe_exception,
    nearest,
    suggestion,
    warn,
)
from .forecaster import Forecaster
from .interface import Policy
from .spec import Spec, spec_of

Plugin = type[Policy] | str | os.PathLike[str]
"""A policy class, or the path of a Python file that defines policies."""

hookimpl = pluggy.HookimplMarker("eoqf")
_hookspec = pluggy.HookspecMarker("eoqf")

_BUILT_IN = "built in"
_RESERVED = ("model-i", "model-ii", "model-iii", "eoq", "eoq-backorders", "epq")
"""The names of the first release. This list never grows."""


class _Hooks:
    @_hookspec
    def eoqf_policies(self) -> Iterable[type[Policy]]:
        """Return the policy classes that the plugin offers."""
        raise NotImplementedError

    @_hookspec
    def eoqf_forecasters(self) -> Iterable[type[Forecaster]]:
        """Return the forecaster classes that the plugin offers."""
        raise NotImplementedError


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: object, name: str) -> pluggy.HookimplOpts | None:
        """Passes quickly over what a module holds beside functions."""
        if type(plugin) is ModuleType and not inspect.isroutine(vars(plugin).get(name)):
            return None
        return super().parse_hookimpl_opts(plugin, name)


class Registry:
    def __init__(self) -> None:
        self.specs: dict[str, Spec] = {}
        self.sources: dict[str, str] = {}
        self.forecasters: dict[str, type[Forecaster]] = {}
        self.explicit: list[Spec] = []
        self.failures: list[tuple[str, BaseException | None]] = []

    @functools.cached_property
    def _manager(self) -> pluggy.PluginManager:
        manager = _Manager("eoqf")
        manager.add_hookspecs(_Hooks)
        return manager

    def load(self, label: str, source: str, find: Callable[[], object]) -> list[Spec]:
        try:
            offered, forecasters = _offered_by(find(), self._manager)
            for forecaster in forecasters:
                self._add_forecaster(forecaster)
        except (Exception, SystemExit) as error:
            self.failures.append((f"plugin {label} did not load: {_describe(error)}", error))
            return []
        loaded = []
        for policy in offered:
            try:
                loaded.append(self._add(spec_of(policy), source))
            except Exception as error:
                self.failures.append((f"plugin {label}: {_describe(error)}", error))
        return loaded

    def _add_forecaster(self, forecaster: type[Forecaster]) -> None:
        is_class = isinstance(forecaster, type) and issubclass(forecaster, Forecaster)
        if not (is_class and isinstance(getattr(forecaster, "name", None), str)):
            raise PolicyError(f"{forecaster!r} is no subclass of eoqf.Forecaster with a `name`")
        if self.forecasters.setdefault(slug(forecaster.name), forecaster) is not forecaster:
            raise PolicyError(f"the name {forecaster.name} is taken by another forecaster")

    def _add(self, spec: Spec, source: str) -> Spec:
        for name in [name for name in self.specs if self._yields(name, spec)]:
            del self.specs[name], self.sources[name]
        known = self.specs.setdefault(spec.name, spec)
        if known.policy_class is not spec.policy_class:
            raise PolicyError(
                f"{spec.policy_class.__name__} is left out, because the name {spec.name} is taken "
                f"by {self.sources[spec.name]}; give it a `name` of its own"
            )
        self.sources.setdefault(spec.name, source)
        self.failures += [(warning, None) for warning in spec.warnings]
        return known

    def _yields(self, name: str, newcomer: Spec) -> bool:
        own = self.specs[name]
        # A family reads each key in one way.
        clash = own.family == newcomer.family and any(
            (field.tiered, field.random) != (other.tiered, other.random)
            for key, field in own.parameters.items()
            if (other := newcomer.parameters.get(key))
        )
        return (
            self.is_late_built_in(name)
            and (slug(name) == slug(newcomer.name) or clash)
            and own.policy_class is not newcomer.policy_class
        )

    def is_late_built_in(self, name: str) -> bool:
        return self.sources.get(name) == _BUILT_IN and name not in _RESERVED

    def find(self, policy: str | type[Policy]) -> Spec:
        if not isinstance(policy, str):
            return spec_of(policy)
        if policy in self.specs:
            return self.specs[policy]
        for name, spec in self.specs.items():
            if slug(name) == slug(policy):
                return spec
        text = f"there is no policy {policy!r}"
        raise InputError(Diagnostic(Kind.UNKNOWN, text, self._hint(policy), "policies", policy))

    def _hint(self, unknown: str) -> Wording:
        if unknown.lower().endswith(".py"):
            return "load that file with ", Option("plugins")
        if slug(unknown) in {slug(spec.family) for spec in self.specs.values()}:
            return "it is a family, so give ", Option("family", unknown)
        hint = suggestion(unknown, self.specs)
        if self.explicit or nearest(unknown.lower(), self.specs):
            return hint
        return hint, ", or load your own with ", Option("plugins")

    def members(self, family: str) -> list[Spec]:
        return [spec for spec in self.specs.values() if spec.family == family]


def slug(name: str) -> str:
    return "-".join(name.casefold().replace("_", " ").split())


def load_registry(plugins: Sequence[Plugin] = ()) -> Registry:
    """The installed policies and those of `plugins`. It warns of each that did not load."""
    installed = _installed()
    registry = _extended(installed, plugins) if plugins else _unextended(installed)
    for message, cause in (*installed.failures, *registry.failures):
        warn(message, cause)
    return registry


@functools.lru_cache(maxsize=1)
def _unextended(installed: Registry) -> Registry:
    return _extended(installed, ())


def _extended(installed: Registry, plugins: Sequence[Plugin]) -> Registry:
    """A copy with the plugins loaded, whose `failures` are theirs alone."""
    registry = Registry()
    registry.specs.update(installed.specs)
    registry.sources.update(installed.sources)
    registry.forecasters.update(installed.forecasters)
    for plugin in dict.fromkeys(plugins):
        if isinstance(plugin, (str, os.PathLike)):
            path = Path(plugin)
            if not os.path.isfile(path):
                text = f"the plugin file {path} does not exist"
                raise InputError(
                    Diagnostic(Kind.UNREADABLE, text, "check the path", "plugins", path)
                )
            loaded = registry.load(str(path), str(path), functools.partial(_import_file, path))
        else:
            label, source = getattr(plugin, "__name__", repr(plugin)), "passed as a class"
            loaded = registry.load(label, source, functools.partial(_checked_class, plugin))
        registry.explicit += loaded
    return registry


@functools.cache
def _installed() -> Registry:
    registry = Registry()
    points = importlib.metadata.entry_points(group="eoqf")
    # The wheel's own policies come first, so that no other package can take a reserved name.
    for point in sorted(points, key=lambda point: (not _is_built_in(point), point.name)):
        source = _BUILT_IN if _is_built_in(point) else getattr(point.dist, "name", "")
        for spec in registry.load(f"{point.name} ({source})", source, point.load):
            spec.installed = True
    return registry


def _is_built_in(point: importlib.metadata.EntryPoint) -> bool:
    return point.value.startswith("eoq_framework.")


def _offered_by(
    plugin: object, manager: pluggy.PluginManager
) -> tuple[list[type[Policy]], list[type[Forecaster]]]:
    """The policies and forecasters that a plugin's hooks return, or else those that it defines."""
    if isinstance(plugin, type):
        return [plugin], []
    try:
        manager.register(plugin)
        manager.check_pending()
        hooks = {Policy: manager.hook.eoqf_policies, Forecaster: manager.hook.eoqf_forecasters}
        policies, forecasters = (
            [own for found in hook() for own in found]
            if hook.get_hookimpls()
            else _defined(plugin, kind)
            for kind, hook in hooks.items()
        )
        has_hook = any(hook.get_hookimpls() for hook in hooks.values())
    finally:
        if manager.is_registered(plugin):
            manager.unregister(plugin)
    if not (policies or forecasters or has_hook):
        raise PolicyError("it defines no subclass of eoq_framework.Policy")
    return policies, forecasters


def _defined(module: object, kind: type) -> list[Any]:
    """The module's own subclasses of that kind, less the nameless bases of others."""
    defined = dict.fromkeys(
        member
        for member in vars(module).values()
        if isinstance(member, type)
        and issubclass(member, kind)
        and member.__module__ == getattr(module, "__name__", None)
    )
    bases = {base for own in defined for base in own.__mro__[1:] if "name" not in vars(base)}
    return [own for own in defined if own not in bases]


def _checked_class(policy: type[Policy]) -> type[Policy]:
    return spec_of(policy).policy_class


def _import_file(path: Path) -> ModuleType:
    return _run_source(str(path.resolve()), path.read_bytes())


@functools.lru_cache(maxsize=64)
def _run_source(file: str, source: bytes) -> ModuleType:
    """Keyed by the source, so a file runs once and an edited one runs again."""
    module = ModuleType(f"eoqf_plugin_{abs(hash((file, source))):x}")
    module.__file__ = file
    sys.modules[module.__name__] = module
    exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    return module


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, PolicyError) else describe_exception(error)


def policies(plugins: Sequence[Plugin] = ()) -> dict[str, type[Policy]]:
    """Every policy class that is installed, by name.

    Args:
        plugins: Python files or modules with further policies. Their code is run.

    Example:
        >>> eoqf.policies()["epq"].family
        'epq'
    """
    return {name: spec.policy_class for name, spec in load_registry(plugins).specs.items()}
