"""The one place that decides which rows a user can see."""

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
        return next(iter(cls.visible_to(user).filter(pk=pk).order_by()), None)


class OfSite(Scoped):
    """A row with a `site`, seen by the utility and by that site's customer."""

    utility_path = "site__customer__utility"
    customer_path = "site__customer"

    class Meta:
        abstract = True
