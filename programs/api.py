"""A program's `ENDPOINTS` are routes of its own. Its `ACTIONS` are mixins for general endpoints, by their prefixes."""

from common.endpoints import Endpoint
from programs.discovery import modules_named

_MODULES = modules_named("api")
ENDPOINTS = {prefix: each for module in _MODULES for prefix, each in getattr(module, "ENDPOINTS", {}).items()}


def with_actions(prefix: str, endpoint: type[Endpoint]) -> type[Endpoint]:
    mixins = [module.ACTIONS[prefix] for module in _MODULES if prefix in getattr(module, "ACTIONS", {})]
    return type(endpoint.__name__, (endpoint, *mixins), {"__doc__": endpoint.__doc__}) if mixins else endpoint
