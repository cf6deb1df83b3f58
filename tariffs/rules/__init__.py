"""One module per tariff. Its `RULES`, and its `CALL_KINDS` if it has any, are found by its being here."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from common.errors import Refused
from tariffs.rules.base import Rule
from tariffs.rules.calls import CallKind


def _declared(name: str) -> list[Any]:
    modules = [importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    return [each for module in modules for each in getattr(module, name, ())]


@cache
def all_rules() -> dict[str, Rule]:
    return {rule.code: rule for rule in _declared("RULES")}


def billed_rules() -> dict[str, Rule]:
    """Those that make a monthly bill."""
    return {code: rule for code, rule in all_rules().items() if rule.billing}


@cache
def latest_revision() -> int:
    """The highest that any rule has."""
    return max(rule.revision for rule in all_rules().values())


@cache
def call_kinds() -> dict[str, CallKind]:
    return {kind.code: kind for kind in _declared("CALL_KINDS")}


def rule_named(code: str) -> Rule:
    try:
        return all_rules()[code]
    except KeyError:
        raise Refused(f"There is no rule {code!r}. The rules are {', '.join(all_rules())}.", "rule") from None
