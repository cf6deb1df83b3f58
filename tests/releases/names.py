"""The public functions and classes of the seven apps, with their arguments."""

import importlib
import inspect
import pkgutil
import re

APPS = ["accounts", "baselines", "exchange", "metering", "notifications", "settlements", "tariffs"]
# The edges are reached by their addresses and names, which other tests hold.
_EDGE = re.compile(r"\.(views|\w*_pages?|\w*api|urls|forms|tasks|middleware|templatetags|management|migrations)\b")


def _modules():
    for app in map(importlib.import_module, APPS):
        for found in pkgutil.walk_packages(app.__path__, f"{app.__name__}."):
            if not _EDGE.search(found.name):
                yield importlib.import_module(found.name)


def _arguments(function):
    """Each as `name`, with `=` after it if it has a default, and `*` before it if it is passed by keyword only."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        f"{'*' if each.kind == each.KEYWORD_ONLY else ''}{each.name}{'' if each.default is each.empty else '='}"
        for each in parameters
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def public_names():
    """By module, the arguments of each function, class and method that it defines."""
    found = {}
    for module in _modules():
        for name, value in vars(module).items():
            if name.startswith("_") or not callable(value) or getattr(value, "__module__", "") != module.__name__:
                continue
            own = found.setdefault(module.__name__, {})
            own[name] = _arguments(value)
            for method, member in vars(value).items() if inspect.isclass(value) else ():
                is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
                if is_method and not method.startswith("_"):
                    own[f"{name}.{method}"] = _arguments(getattr(value, method))
    return found


def call_breaks(old, function):
    """Why a call that was written against the `old` arguments could fail now."""
    new = _arguments(function)
    old_places, new_places = ([each.rstrip("=") for each in both if each[0] != "*"] for both in (old, new))
    if new_places[: len(old_places)] != old_places:
        yield f"takes {new_places} in place of {old_places}"
    old_names, new_names = ({each.strip("*="): each.endswith("=") for each in both} for both in (old, new))
    yield from (f"has lost {name}" for name in old_names.keys() - new_names.keys())
    yield from (
        f"now needs {name}" for name, optional in new_names.items() if not optional and old_names.get(name, True)
    )


def breaks(released):
    for module, names in released.items():
        for name, old in names.items():
            try:
                value = importlib.import_module(module)
                for part in name.split("."):
                    value = getattr(value, part)
            except (ImportError, AttributeError):
                yield f"{module}.{name} is gone"
            else:
                yield from (f"{module}.{name} {why}" for why in call_breaks(old, value))
