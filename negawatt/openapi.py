from typing import Any

from django import forms
from django.urls import resolve
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import ResolvedComponent
from drf_spectacular.utils import OpenApiParameter

from accounts.approvals.serializers import ApprovalRequestSerializer
from common.forms import RequestKey
from common.rest import body_schema

_ERROR = {
    "type": "object",
    "description": "Beside `detail`, each field at fault lists its messages under its own name.",
    "properties": {"detail": {"type": "string"}},
    "required": ["detail"],
    "additionalProperties": {"type": "array", "items": {"type": "string"}},
}
_REFUSALS = {
    400: "A bad value, or a request that cannot be read.",
    401: "No valid token.",
    403: "The token's role does not allow this.",
    404: "No such row, or one that belongs to someone else.",
    405: "The answer to any method that this path does not list.",
    409: "Too late, or in conflict with what is stored.",
    413: "The body is too large.",
    415: "The body is not of a type that this route takes.",
    429: "Too many requests in this minute.",
    503: "The database is busy or out of reach. Send it again.",
}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
# The routes, by name, whose writes a utility can have wait for a second person.
MAY_AWAIT_APPROVAL = {
    *("charges-list", "miso-penalties-list", "disputes-resolve"),
    *("settlements-waive", "late-charges-waive"),
    *("meters-estimate", "meters-edit"),
    *("rates-list", "rates-import", "parameters-list", "monthly-figures-list", "monthly-figures-upload"),
    *("riders-list", "riders-end", "riders-supersede", "enrolments-list", "enrolments-detail"),
    *("enrolments-cancel", "site-transfers-list", "prior-figures-list", "bills-reverse"),
    *("bills-issue", "bills-issue-chain", "bill-runs-issue"),
    "approval-policy-list",
}


class Schema(AutoSchema):
    """Describes each `operation` in the OpenAPI document from what it declared."""

    def _declared(self) -> Any:
        return getattr(getattr(self.view, getattr(self.view, "action", None) or "", None), "described", None)

    def get_operation(self, *arguments: Any, **options: Any) -> Any:
        """The refusals are added here, where a route's own `extend_schema` cannot leave them out."""
        if operation := super().get_operation(*arguments, **options):
            error = ResolvedComponent("Error", ResolvedComponent.SCHEMA, _ERROR, "Error")  # type: ignore[no-untyped-call]
            self.registry.register_on_missing(error)
            for status in filter(self._can_answer, _REFUSALS):
                operation["responses"][str(status)] = {
                    "description": _REFUSALS[status],
                    "content": {"application/json": {"schema": error.ref}},
                    **({"headers": _RETRY_AFTER} if status in (429, 503) else {}),
                }
            if self._may_await_approval():
                operation["responses"]["202"] = self._awaiting_approval()
        return operation

    def _may_await_approval(self) -> bool:
        route = resolve(self.path.replace("{id}", "1")).url_name or ""
        return self.method != "GET" and route.removeprefix("api-") in MAY_AWAIT_APPROVAL

    def _awaiting_approval(self) -> dict[str, Any]:
        request = self.resolve_serializer(ApprovalRequestSerializer(), "response")
        return {
            "description": "The utility asks for a second person's approval. Only this request for it was stored.",
            "content": {"application/json": {"schema": request.ref}},
            "headers": {"Location": {"description": "The request's own path.", "schema": {"type": "string"}}},
        }

    def _can_answer(self, status: int) -> bool:
        if status == 404:
            return "{" in self.path
        return self.method != "GET" or status not in (409, 413, 415)

    def get_request_serializer(self) -> Any:
        if not self._declared():
            return super().get_request_serializer()
        form = self._declared()[0]
        if any(isinstance(field, forms.FileField) for field in form.base_fields.values()):
            return {"multipart/form-data": body_schema(form)}
        return body_schema(form) if form.base_fields else None

    def get_response_serializers(self) -> Any:
        if not self._declared():
            return super().get_response_serializers()
        _, status, returns = self._declared()
        return {status: None if status == 204 else returns or super().get_response_serializers()}

    def get_override_parameters(self) -> Any:
        fields = self._declared()[0].base_fields.values() if self._declared() else ()
        if any(isinstance(field, RequestKey) for field in fields):
            about = "Any text that names this request. Sending it again gives the first result, and books nothing."
            return [OpenApiParameter("Idempotency-Key", str, OpenApiParameter.HEADER, description=about)]
        return []
