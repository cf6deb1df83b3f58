import pkgutil
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import programs


def modules_named(name: str) -> list[ModuleType]:
    """The module of that name in each program's package that has one."""
    packages = [f"programs.{found.name}" for found in pkgutil.iter_modules(programs.__path__) if found.ispkg]
    return [import_module(f"{package}.{name}") for package in packages if find_spec(f"{package}.{name}")]
