"""The decorator that turns a call of an operation into a request for approval, where the utility asks for one."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from functools import wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

from django.db import transaction
from django.db.models import Model
from django.utils import timezone

from accounts import audit, clock
from accounts.approvals import arguments
from accounts.models import ApprovalPolicy, ApprovalRequest, User
from common import moved
from common.background import wake
from common.errors import Conflict, Refused

Kind = ApprovalRequest.Kind
State = ApprovalRequest.State
Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

ALERT_SWEEP = "notifications.tasks.announce_approvals"
# True while an operation is rehearsed, or carried out after approval. Those that it calls then ask for nothing.
_is_covered: ContextVar[bool] = ContextVar("is_covered", default=False)


@dataclass(frozen=True)
class Proposal:
    """What an operation would do, in words for the approver.

    It is not carried out if its `summary` or `details` would read otherwise when it is approved. So they give every
    fact that matters, and none that merely moves with time. `about` is a row that has a page.
    """

    summary: str
    details: Sequence[str] = ()
    reason: str = ""
    about: Model | None = None


class AwaitsApproval(Exception):
    """The operation was not carried out, and `request` was stored in its place.

    It is no `Refused`, so it passes every view on its way to `allow` or `Endpoint`, which answer with the request.
    """

    def __init__(self, request: ApprovalRequest) -> None:
        super().__init__(f"This needs a second person's approval: {request.summary}")
        self.request = request

    def stored_request(self) -> ApprovalRequest:
        """Raises `Conflict` if the request was undone with the transaction of a larger operation.

        Storing it again would let one part of that operation be carried out without the rest.
        """
        if not ApprovalRequest.objects.filter(pk=self.request.pk).exists():
            raise Conflict(
                "Nothing was changed. One part of this needs a second person's approval, so ask for that part "
                f"by itself first: {self.request.summary}"
            )
        return self.request


@contextmanager
def _covered() -> Iterator[None]:
    token = _is_covered.set(True)
    try:
        yield
    finally:
        _is_covered.reset(token)


@contextmanager
def rehearsal() -> Iterator[None]:
    """For a preview. Operations inside ask for no approval, and all that they do is undone."""
    with transaction.atomic(), _covered():
        yield
        transaction.set_rollback(True)


@dataclass(frozen=True)
class Operation:
    """A decorated function. Its methods take its arguments by name, all but the actor."""

    function: Callable[..., Any]
    describe: Callable[..., Proposal | None]
    keeps_work_on_refusal: bool

    @property
    def name(self) -> str:
        return f"{self.function.__module__}.{self.function.__name__}"

    def _call(self, function: Callable[..., Result], actor: User, values: Mapping[str, Any]) -> Result:
        signature = inspect.signature(self.function)
        call = signature.bind_partial(actor)
        call.arguments.update(values)
        call.apply_defaults()
        with timezone.override(actor.utility.zone):
            return function(*call.args, **call.kwargs)

    @transaction.atomic
    def proposal(self, actor: User, values: Mapping[str, Any]) -> Proposal | None:
        return self._call(self.describe, actor, values)

    def run(self, actor: User, values: Mapping[str, Any], *, is_trial: bool = False) -> Any:
        """Call the function in one transaction, which a trial undoes. A refusal is raised outside it."""
        with transaction.atomic(), _covered():
            try:
                result = self._call(self.function, actor, values)
            except Refused as error:
                if not self.keeps_work_on_refusal:
                    raise
                refusal = error
            else:
                if is_trial:
                    transaction.set_rollback(True)
                return result
        raise refusal


_operations: dict[str, Operation] = {}


def operation_named(name: str) -> Operation:
    """The name leads to its module, so it is found in a process that has not imported that yet."""
    name = moved.current_name(name)
    with suppress(ModuleNotFoundError):
        import_module(name.rpartition(".")[0])
    if name not in _operations:
        raise Conflict("It was requested under another version of Negawatt.")
    return _operations[name]


def second_person(
    kind: str, *, describe: Callable[..., Proposal | None], keeps_work_on_refusal: bool = False
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Where the policy asks for `kind`, store a request and raise `AwaitsApproval` in place of doing the operation.

    Put it outside `transaction.atomic`, on a function whose first argument is the actor. `describe` gets the same
    arguments, with their defaults and not yet checked, and returns None if this call needs no approval. It runs in a
    transaction, so it can take the operation's first lock to keep the facts still until the operation has run.

    `keeps_work_on_refusal` is for an operation that stores something before it refuses, such as a fresh draft.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        operation = Operation(function, describe, keeps_work_on_refusal)
        _operations[operation.name] = operation
        signature = inspect.signature(function)

        @wraps(function)
        def guarded(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
            values = dict(signature.bind(*args, **kwargs).arguments)
            actor = values.pop(next(iter(signature.parameters)))
            is_asked = actor and not _is_covered.get() and kind in ApprovalPolicy.of(actor.utility_id).kinds
            if is_asked and (proposal := operation.proposal(actor, values)):
                raise AwaitsApproval(_request(actor, kind, operation, values, proposal))
            return function(*args, **kwargs)

        return guarded

    return decorate


def is_above_limit(actor: User, *amounts_due_usd: Decimal) -> bool:
    """Whether any of these bills needs a second person. A credit counts by its size."""
    limit_usd = ApprovalPolicy.of(actor.utility_id).bill_limit_usd
    return limit_usd is not None and any(abs(amount) > limit_usd for amount in amounts_due_usd)


def page_of(row: Any) -> str:
    return row.get_absolute_url() if hasattr(row, "get_absolute_url") else ""


def _request(
    actor: User, kind: str, operation: Operation, values: Mapping[str, Any], proposal: Proposal
) -> ApprovalRequest:
    written = arguments.dumps(dict(sorted(values.items())))
    # A key names one request for good. Without one, the same values are a repeat only while the same facts wait.
    has_key = bool(values.get("request_key"))
    facts = [] if has_key else [proposal.summary, *proposal.details]
    fingerprint = hashlib.sha256(json.dumps([operation.name, written, facts]).encode()).hexdigest()
    repeated = [State.WAITING, State.APPROVED] if has_key else [State.WAITING]
    if first := ApprovalRequest.objects.filter(requester=actor, fingerprint=fingerprint, state__in=repeated).first():
        return first
    # Tried with the arguments as the approval will read them, which also leaves the caller's rows untouched.
    operation.run(actor, arguments.loads(written, actor.utility.zone), is_trial=True)
    with transaction.atomic():
        request, is_new = ApprovalRequest.objects.get_or_create(
            requester=actor,
            fingerprint=fingerprint,
            state=State.WAITING,
            defaults={
                "utility": actor.utility,
                "kind": kind,
                "requester_role": actor.role,
                "requested_at": clock.now(),
                "operation": operation.name,
                "arguments": written,
                "summary": proposal.summary,
                "details": list(proposal.details),
                "reason": proposal.reason,
                "path": page_of(proposal.about),
            },
        )
        if is_new:
            summary = f"{request} awaits approval. {request.summary}"
            audit.record(actor, "approval.requested", request, actor.utility, summary, request.reason)
            wake(ALERT_SWEEP)
    return request
