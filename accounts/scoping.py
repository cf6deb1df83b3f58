"""The one place that decides which rows a user can see."""

from operator import attrgetter
from typing import ClassVar, Protocol, Self

from django.db import models

ALL_CUSTOMERS = "all customers"
NO_CUSTOMER = "no customer"


class Viewer(Protocol):
    """What scoping needs of a user. The user model is itself scoped, so it cannot be named here."""

    @property
    def pk(self) -> int: ...
    @property
    def utility_id(self) -> int: ...
    @property
    def customer_ids(self) -> list[int]: ...
    @property
    def is_utility_staff(self) -> bool: ...


class Scoped(models.Model):
    """A row that belongs to one utility.

    `customer_path` leads to the one customer that may see it, or is ALL_CUSTOMERS or NO_CUSTOMER.
    """

    utility_path: ClassVar[str] = "utility"
    customer_path: ClassVar[str] = NO_CUSTOMER

    class Meta:
        abstract = True

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet[Self]:
        rows = cls._default_manager.filter(**{cls.utility_path: user.utility_id})
        if user.is_utility_staff or cls.customer_path == ALL_CUSTOMERS:
            return rows
        if cls.customer_path == NO_CUSTOMER:
            return rows.none()
        return rows.filter(**{f"{cls.customer_path}__in": user.customer_ids})

    @classmethod
    def find(cls, user: Viewer, pk: int) -> Self | None:
        """As `visible_to(user).get(pk=pk)`, but None if the user sees no such row."""
        return cls.visible_to(user).filter(pk=pk).first()

    def _if_visible_to(self, user: Viewer) -> Self | None:
        """The same rule for a row in hand, so that a model can `find` its rows with plain SQL."""
        if self._id_at(self.utility_path) != user.utility_id:
            return None
        if user.is_utility_staff or self.customer_path == ALL_CUSTOMERS:
            return self
        is_own = self.customer_path != NO_CUSTOMER and self._id_at(self.customer_path) in user.customer_ids
        return self if is_own else None

    def _id_at(self, path: str) -> int:
        return int(attrgetter(f"{path.replace('__', '.')}_id")(self))


class OfSite(Scoped):
    """A row with a `site`, seen by the utility and by that site's customer."""

    utility_path = "site__customer__utility"
    customer_path = "site__customer"

    class Meta:
        abstract = True
