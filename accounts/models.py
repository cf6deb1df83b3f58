from typing import Any, ClassVar
from zoneinfo import ZoneInfo

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Lower, Now
from django.urls import reverse
from django_otp.plugins.otp_totp.models import TOTPDevice

from accounts.countries import country_of_zone
from accounts.roles import CUSTOMERS, STAFF, Role
from accounts.scoping import ALL_CUSTOMERS, OfSite, Scoped, Viewer
from common import encryption, rows
from common.db import usd_field
from common.errors import Refused

_ROLE_FITS_EMPLOYER = Q(role__in=sorted(map(str, STAFF)), customer=None) | Q(
    role__in=sorted(map(str, CUSTOMERS)), customer__isnull=False
)


class Utility(Scoped):
    utility_path, customer_path = "pk", ALL_CUSTOMERS

    name = models.CharField(max_length=200)
    timezone = models.CharField(max_length=64)
    extra_holidays = ArrayField(models.DateField(), default=list)
    requires_two_factor = models.BooleanField(default=False)
    country = models.CharField(max_length=2, blank=True, help_text="For phone numbers. By default, its time zone's.")
    # The codes of programs that its pages do not offer. So one that a later release adds starts out on.
    programs_off = ArrayField(models.CharField(max_length=40), default=list)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("utility")

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def phone_country(self) -> str:
        return self.country or country_of_zone(self.timezone) or "US"

    def runs(self, program: str) -> bool:
        return program not in self.programs_off


class Customer(Scoped):
    customer_path = "pk"

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="customers")
    name = models.CharField(max_length=200)
    account_number = models.CharField(max_length=40)

    class Meta:
        ordering = ["name", "pk"]
        constraints = [models.UniqueConstraint(fields=["utility", "account_number"], name="one_customer_per_account")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("customer", args=[self.pk])


class SiteManager(models.Manager["Site"]):
    def get_queryset(self) -> models.QuerySet["Site"]:
        # A site is hardly ever used without its customer's name or its utility's zone.
        return super().get_queryset().select_related("customer__utility")


class Site(Scoped):
    utility_path, customer_path = "customer__utility", "customer"

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="sites")
    name = models.CharField(max_length=200)
    location = models.CharField(max_length=200, blank=True)
    # Counts the site's `SiteChange` rows.
    revision = models.BigIntegerField(default=0)
    # Other sites whose money rests on this one's readings, and so share its changes.
    dependents = models.ManyToManyField("self", symmetrical=False, related_name="+")

    objects = SiteManager()

    class Meta:
        ordering = ["name", "pk"]
        base_manager_name = "objects"
        constraints = [models.UniqueConstraint(fields=["customer", "name"], name="one_site_per_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("site", args=[self.pk])

    @classmethod
    def find(cls, user: Viewer, pk: int) -> "Site | None":
        source = (
            "FROM accounts_site JOIN accounts_customer ON accounts_customer.id = customer_id "
            "JOIN accounts_utility ON accounts_utility.id = utility_id WHERE accounts_site.id = %s"
        )
        for site, customer, utility in rows.load((Site, Customer, Utility), source, [pk]):
            customer.utility = utility
            site.customer = customer
            return Site._if_visible_to(site, user)
        return None

    @property
    def utility(self) -> Utility:
        return self.customer.utility

    @property
    def zone(self) -> ZoneInfo:
        return self.utility.zone


class SiteChange(OfSite):
    """Something that money may rest on has changed between `start` and `end`: readings, terms, an agreement.

    Lower apps write these, and the sweeps of higher apps read them to learn what to work out again, and why.
    """

    site = models.ForeignKey(Site, models.PROTECT, related_name="changes")
    revision = models.BigIntegerField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    cause = models.TextField()
    # By the real clock, for retention alone.
    noted_at = models.DateTimeField(db_default=Now())

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "revision"], name="one_change_per_revision")]

    def __str__(self) -> str:
        return self.cause


class SiteSweep(OfSite):
    """Up to `revision`, the site's rows of one `model` have seen its changes. A row that is lost costs only time."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="sweeps", db_index=False)
    model = models.CharField(max_length=40)
    revision = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site", "model"], name="one_sweep_per_model")]

    def __str__(self) -> str:
        return f"{self.model} at revision {self.revision}"


class UserManager(BaseUserManager["User"]):
    def get_queryset(self) -> models.QuerySet["User"]:
        return super().get_queryset().select_related("utility", "customer")

    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(username__iexact=username)

    def create_superuser(self, username: str, email: str, password: str | None = None, **_: Any) -> "User":
        """For `manage.py createsuperuser`: an administrator of the only utility, which is made if there is none."""
        utilities = list(Utility.objects.all()[:2]) or [Utility.objects.create(name="My utility", timezone="UTC")]
        if len(utilities) > 1:
            raise ValidationError("There are several utilities. Use `manage.py create_utility`.")
        user = self.model(username=username, name=username, email=email, utility=utilities[0], role=Role.ADMINISTRATOR)
        user.set_password(password)
        user.save()
        return user


class User(AbstractBaseUser, Scoped):
    username = models.CharField(max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    name = models.CharField(max_length=200)
    email = models.EmailField()
    utility = models.ForeignKey(Utility, models.PROTECT, related_name="users")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="users")
    # Ids of further customers. Every request needs them, so they are in this row. A customer is never deleted.
    also_serves = ArrayField(models.BigIntegerField(), default=list, blank=True)
    role = models.CharField(max_length=20, choices=Role)
    is_active = models.BooleanField(default=True)

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD, EMAIL_FIELD = "username", "email"
    REQUIRED_FIELDS: ClassVar[list[str]] = ["email"]

    class Meta:
        ordering = ["name", "pk"]
        indexes = [
            GinIndex(fields=["also_serves"], name="users_by_customer_served", fastupdate=False),
            models.Index(fields=["utility", "role"], name="users_by_role"),
        ]
        constraints = [
            models.UniqueConstraint(Lower("username"), name="one_user_per_username"),
            models.CheckConstraint(condition=Q(customer__isnull=False) | Q(also_serves=[]), name="staff_serve_all"),
            models.CheckConstraint(condition=_ROLE_FITS_EMPLOYER, name="user_role_fits_employer"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("user-edit", args=[self.pk])

    @classmethod
    def serving(cls, customer_ids: Any) -> models.QuerySet["User"]:
        """`customer_ids` is a list, or a query for one column."""
        return cls.objects.filter(Q(customer__in=customer_ids) | Q(also_serves__overlap=customer_ids))

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet["User"]:
        users = cls.objects.all() if user.is_utility_staff else cls.serving(user.customer_ids)
        return users.filter(utility=user.utility_id)

    @property
    def is_utility_staff(self) -> bool:
        return self.customer_id is None

    @property
    def customer_ids(self) -> list[int]:
        """Those that it serves. The utility's staff serve none."""
        return [] if self.customer_id is None else [self.customer_id, *self.also_serves]

    @property
    def sees_several_customers(self) -> bool:
        return len(self.customer_ids) != 1

    def serves(self, customer_id: int) -> bool:
        return customer_id in self.customer_ids

    def side_at(self, site: Site) -> Utility | Customer:
        """In whose name it acts in a matter of this site."""
        return site.utility if self.is_utility_staff else site.customer


class Identity(models.Model):
    """The account at an OpenID Connect provider that signs a user in."""

    user = models.OneToOneField(User, models.PROTECT, related_name="identity")
    issuer = models.CharField(max_length=500)
    subject = models.CharField(max_length=255)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["issuer", "subject"], name="one_user_per_identity")]

    def __str__(self) -> str:
        return f"{self.subject} at {self.issuer}"


class Invitation(Scoped):
    utility = models.ForeignKey(Utility, models.PROTECT)
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True)
    role = models.CharField(max_length=20, choices=Role)
    name = models.CharField(max_length=200)
    email = models.EmailField()
    secret_hash = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ["-pk"]
        constraints = [models.CheckConstraint(condition=_ROLE_FITS_EMPLOYER, name="invitation_role_fits_employer")]

    def __str__(self) -> str:
        return self.email


class Token(Scoped):
    """An API token. Only its hash is kept."""

    utility_path, customer_path = "user__utility", "user__customer"

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=200)
    secret_hash = models.CharField(max_length=64, unique=True)
    ends_with = models.CharField(max_length=4)
    created_at = models.DateTimeField()
    is_read_only = models.BooleanField(default=False)
    # These two are by the real clock.
    expires_at = models.DateTimeField(null=True)
    last_used_at = models.DateTimeField(null=True, help_text="To within a minute.")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet["Token"]:
        return super().visible_to(user).filter(user=user.pk)


class Authenticator(TOTPDevice):  # type: ignore[misc]
    """An authenticator app, with its key encrypted."""

    class Meta:
        proxy = True

    @property
    def bin_key(self) -> bytes:
        if (key := encryption.unseal(self.key)) is None:
            raise Refused("Your two-factor key cannot be decrypted. Ask whoever runs Negawatt to restore its key.")
        return key


class RecoveryCode(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="recovery_codes")
    code = encryption.EncryptedField()

    def __str__(self) -> str:
        return f"Recovery code of {self.user}"


class AuditEntry(Scoped):
    """Who did what, when and why. The database refuses to change or delete one."""

    customer_path = "customer"

    utility = models.ForeignKey(Utility, models.PROTECT)
    customer = models.ForeignKey(Customer, models.PROTECT, null=True)
    at = models.DateTimeField()
    actor = models.ForeignKey(User, models.PROTECT, null=True)
    actor_name = models.CharField(max_length=400)
    action = models.CharField(max_length=60)
    subject = models.CharField(max_length=80, db_index=True)
    summary = models.TextField()
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.summary


class ApprovalPolicy(Scoped):
    """What a utility asks a second person to approve. A utility that never set it has no row, and asks for nothing."""

    utility = models.OneToOneField(Utility, models.PROTECT, related_name="approval_policy")
    entered_charges = models.BooleanField(default=False)
    waivers = models.BooleanField(default=False)
    edited_readings = models.BooleanField(default=False)
    rate_changes = models.BooleanField(default=False)
    bill_limit_usd = usd_field(null=True, blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.CheckConstraint(condition=Q(bill_limit_usd__gte=0), name="bill_limit_not_negative")]

    def __str__(self) -> str:
        return f"Approval policy of {self.utility}"

    def get_absolute_url(self) -> str:
        return reverse("second-approval")

    @classmethod
    def of(cls, utility_id: int) -> "ApprovalPolicy":
        return cls.objects.filter(utility=utility_id).first() or cls(utility_id=utility_id)

    @property
    def kinds(self) -> list[str]:
        """The kinds of request that it asks for. A policy that asks for any also guards itself."""
        kind = ApprovalRequest.Kind
        switches = {
            kind.CHARGE: self.entered_charges,
            kind.WAIVER: self.waivers,
            kind.READINGS: self.edited_readings,
            kind.RATES: self.rate_changes,
            kind.BILL: self.bill_limit_usd is not None,
        }
        asked = [each for each, is_on in switches.items() if is_on]
        return [*asked, kind.POLICY] if asked else []


class ApprovalRequest(Scoped):
    """A call of an operation that waits for a second person, and what became of it. Customers never see one."""

    class Kind(models.TextChoices):
        CHARGE = "charge", "Entered charge"
        WAIVER = "waiver"
        READINGS = "readings", "Edited readings"
        RATES = "rates", "Change of rates"
        BILL = "bill", "Bill above the limit"
        POLICY = "policy", "Fewer approvals"

    class State(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        LAPSED = "lapsed"

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="approval_requests")
    kind = models.CharField(max_length=12, choices=Kind)
    state = models.CharField(max_length=12, choices=State, default=State.WAITING)
    requester = models.ForeignKey(User, models.PROTECT, related_name="+")
    requester_role = models.CharField(max_length=20, choices=Role)
    requested_at = models.DateTimeField()
    # The function's dotted name, and its arguments as `accounts.approvals.arguments` writes them.
    operation = models.CharField(max_length=200)
    arguments = models.TextField()
    # The same for every repeat of one request.
    fingerprint = models.CharField(max_length=64)
    summary = models.TextField()
    details = models.JSONField(default=list)
    reason = models.TextField(blank=True)
    # The page of what it concerns and, once it is approved, of what it made.
    path = models.CharField(max_length=200, blank=True)
    # The row that it made or changed, named as in the audit log.
    result = models.CharField(max_length=80, blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    decision_reason = models.TextField(blank=True)
    # The state of which people were last told.
    announced_state = models.CharField(max_length=12, blank=True)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["id"], condition=~Q(announced_state=F("state")), name="approvals_to_announce")]
        constraints = [
            models.UniqueConstraint(
                fields=["requester", "fingerprint"], condition=Q(state="waiting"), name="one_waiting_request"
            ),
            models.CheckConstraint(
                condition=~Q(state="approved") | (Q(decided_by__isnull=False) & ~Q(decided_by=F("requester"))),
                name="approved_by_second_person",
            ),
        ]

    def __str__(self) -> str:
        return f"Request {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("approval", args=[self.pk])

    @property
    def is_waiting(self) -> bool:
        return self.state == self.State.WAITING


class ClockOffset(models.Model):
    """How far the product's clock is from the database's. The one row exists only in tests and the demo."""

    id = models.BooleanField(primary_key=True, default=True)
    offset = models.DurationField()

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(id=True), name="one_clock")]

    def __str__(self) -> str:
        return str(self.offset)
