"""How a general page shows what a program adds to it."""

from typing import Any

from django import template
from django.template.loader import render_to_string

from programs import registry
from tariffs.rules import rule_named

register = template.Library()


@register.simple_tag(takes_context=True)
def program_panel(context: template.Context, place: str, rule_code: str, subject: Any = None) -> str:
    program = registry.PROGRAMS.get(rule_named(rule_code).program_code)
    if not (panel := program and program.panels.get(place)):
        return ""
    values: dict[Any, Any] = context.flatten()
    return render_to_string(panel.template, {**values, **panel.context(context["request"].user, subject)})


@register.simple_tag(takes_context=True)
def program_links(context: template.Context, place: str) -> list[tuple[registry.Program, registry.Link]]:
    return registry.links(context["request"].user.utility, place)
