"""What a program declares of a baseline that its customers agree to. `versions` has the life cycle that all share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from accounts.models import Site
from baselines.methods.months import Year
from baselines.models import BaselineVersion
from common.amounts import Exact
from common.pages import Form
from metering.series import Series

# One month's value in one column. A tuple has one for each clock hour, or one for all.
Figure = Exact | tuple[Decimal, ...] | None


@dataclass(frozen=True)
class ProposalType:
    """One way to propose a version. It is a page and an API route, with one form and one operation."""

    kind: BaselineVersion.Kind
    label: str
    form: type[Form]
    operation: Callable[..., BaselineVersion]
    intro: str
    grid_help: str = ""
    # Gives twelve months for the grid to start from.
    from_history: Callable[[Series, Year, Any], Sequence[Any]] | None = None


class BaselineKind:
    kind: ClassVar[BaselineVersion.Kind]
    # The program's code, and the words for it and for its baseline.
    program: ClassVar[str]
    tariff: ClassVar[str]
    title: ClassVar[str]
    proposal_types: ClassVar[Mapping[str, ProposalType]]
    version_template: ClassVar[str] = "baselines/version.html"

    def on_day(self, site: Site, day: date) -> Any:
        """What a bill reads. None if nothing is agreed for the day."""
        raise NotImplementedError

    def columns(self, version: BaselineVersion) -> dict[str, list[Figure]]:
        """The values of January to December, under their headings."""
        raise NotImplementedError

    def charts(self, version: BaselineVersion) -> list[dict[str, Any]] | None:
        """By default, its first columns by month."""
        return None

    def can_propose(self, site: Site, name: str) -> bool:
        """Whether that type of proposal has something to start from."""
        return True

    def initial(self, site: Site, name: str, latest: BaselineVersion | None, soonest: date) -> dict[str, Any]:
        """What that type's form starts with. `latest` is the last lasting version that was agreed."""
        return {}

    def due(self, latest: BaselineVersion) -> tuple[str, date] | None:
        """What the tariff calls for next, and from when."""
        return None

    def check_agreement(self, version: BaselineVersion) -> None:
        """Refuse if the customer can no longer agree to it."""

    def serializer(self) -> Any:
        """The API field of a version's values."""
        raise NotImplementedError


KINDS: dict[str, BaselineKind] = {}
