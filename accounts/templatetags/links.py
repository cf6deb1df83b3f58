from typing import Any

from django import template
from django.urls import resolve, reverse
from django.utils.html import format_html
from django.utils.safestring import mark_safe

from common.pages import may_open

register = template.Library()


@register.simple_tag(takes_context=True)
def button(context: template.Context, label: str, name: str, *args: Any, look: str = "", **query: Any) -> str:
    """A link that looks like a button, shown only to the roles that its page is open to."""
    url = reverse(name, args=args, query={key: value for key, value in query.items() if value})
    if not may_open(context["request"].user, url):
        return ""
    return format_html('<a class="button {}" href="{}">{}</a>', look, url, label)


@register.simple_tag(takes_context=True)
def embed(context: template.Context, name: str, *args: Any) -> str:
    """A fragment that an app higher up serves, found by URL name so that this app need not import it."""
    request = context["request"]
    url = reverse(name, args=args)
    if not may_open(request.user, url):
        return ""
    match = resolve(url)
    fragment: str = match.func(request, *match.args, **match.kwargs).content.decode()
    return mark_safe(fragment)
