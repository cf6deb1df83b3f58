from typing import Any

from django.db.models import QuerySet
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import bearer, forms
from accounts.approvals.api import ApprovalPolicies, ApprovalRequests
from accounts.models import AuditEntry, Customer, Invitation, Site, Token, User, Utility
from accounts.operations import directory, people, shared_logins
from accounts.roles import ADMINISTRATORS, ANALYSTS, EVERYONE
from common.endpoints import Collection, Endpoint, operation


class UtilitySerializer(serializers.ModelSerializer):
    class Meta:
        model = Utility
        fields = ["id", "name", "timezone", "country", "extra_holidays", "requires_two_factor"]


class Utilities(Collection):
    """The caller's own utility, and no other."""

    model, serializer_class, readers = Utility, UtilitySerializer, EVERYONE

    @operation(ADMINISTRATORS, forms.UtilityForm)
    def partial_update(self, _: Utility, **values: Any) -> Utility:
        return directory.change_utility(self.user, **values)


class CustomerSerializer(serializers.ModelSerializer):
    class Meta:
        model = Customer
        fields = ["id", "name", "account_number"]


class Customers(Collection):
    model, serializer_class, readers = Customer, CustomerSerializer, EVERYONE
    filters = ["account_number"]

    @operation(ANALYSTS, forms.CustomerForm, status=201)
    def create(self, **values: Any) -> Customer:
        return directory.save_customer(self.user, **values)

    @operation(ANALYSTS, forms.CustomerForm)
    def partial_update(self, customer: Customer, **values: Any) -> Customer:
        return directory.save_customer(self.user, customer, **values)


class SiteSerializer(serializers.ModelSerializer):
    class Meta:
        model = Site
        fields = ["id", "customer", "name", "location"]


class Sites(Collection):
    model, serializer_class, readers = Site, SiteSerializer, EVERYONE
    filters = ["customer"]

    @operation(ANALYSTS, forms.NewSiteForm, status=201)
    def create(self, **values: Any) -> Site:
        return directory.save_site(self.user, **values)

    @operation(ANALYSTS, forms.SiteForm)
    def partial_update(self, site: Site, **values: Any) -> Site:
        return directory.save_site(self.user, site, customer=site.customer, **values)


class UserSerializer(serializers.ModelSerializer):
    customer = serializers.SerializerMethodField(help_text="The first of `customers`. The utility's staff have none.")
    customers = serializers.SerializerMethodField(help_text="Those that the user serves and the caller can see.")

    class Meta:
        model = User
        fields = ["id", "username", "name", "email", "role", "utility", "customer", "customers", "is_active"]

    def get_customer(self, user: User) -> int | None:
        return next(iter(self.get_customers(user)), None)

    def get_customers(self, user: User) -> list[int]:
        caller = self.context["request"].user
        return [pk for pk in user.customer_ids if caller.is_utility_staff or caller.serves(pk)]


class Users(Collection):
    model, serializer_class, readers = User, UserSerializer, EVERYONE
    filters = ["customer", "role"]

    def filter_by_customer(self, rows: QuerySet, value: str) -> QuerySet:
        """A customer must not learn which others its consultant serves."""
        return rows & User.serving(Customer.visible_to(self.user).filter(pk=value).values("pk"))

    @action(detail=False)
    def me(self, request: Request) -> Response:
        """The owner of the token."""
        return Response(self.get_serializer(self.user).data)

    @operation(ADMINISTRATORS, forms.UserForm)
    def partial_update(self, user: User, **values: Any) -> User:
        return people.change_user(self.user, user, **values)

    @action(["POST"], detail=True, url_path="add-customer")
    @operation(ADMINISTRATORS, forms.ServedCustomerForm)
    def add_customer(self, user: User, customer: Customer) -> User:
        """Let a plant operator or a viewer serve a further customer, in the same role."""
        return shared_logins.add_customer(self.user, user, customer=customer)

    @action(["POST"], detail=True, url_path="remove-customer")
    @operation(ADMINISTRATORS, forms.ServedCustomerForm)
    def remove_customer(self, user: User, customer: Customer) -> User:
        return shared_logins.remove_customer(self.user, user, customer=customer)


class InvitationSerializer(serializers.ModelSerializer):
    link = serializers.URLField(required=False, help_text="Given once, when the invitation is made.")

    class Meta:
        model = Invitation
        fields = ["id", "name", "email", "role", "customer", "expires_at", "link"]


class Invitations(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = Invitation, InvitationSerializer, ADMINISTRATORS

    @operation(ADMINISTRATORS, forms.InvitationForm, status=201)
    def create(self, **values: Any) -> Invitation:
        invitation, link = people.invite(self.user, self.user.utility, **values)
        vars(invitation)["link"] = link
        return invitation

    @operation(ADMINISTRATORS, status=204)
    def destroy(self, invitation: Invitation) -> None:
        people.revoke_invitation(self.user, invitation)


class TokenSerializer(serializers.ModelSerializer):
    token = serializers.CharField(required=False, help_text="Given once, when the token is made.")

    class Meta:
        model = Token
        fields = ["id", "name", "ends_with", "created_at", "is_read_only", "expires_at", "last_used_at", "token"]


class Tokens(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = Token, TokenSerializer, EVERYONE

    @operation(EVERYONE, forms.TokenForm, status=201)
    def create(self, **values: Any) -> Token:
        token, secret = people.create_token(self.user, made_by=bearer.token_of(self.request), **values)
        vars(token)["token"] = secret
        return token

    @operation(EVERYONE, status=204)
    def destroy(self, token: Token) -> None:
        people.revoke_token(self.user, token)


class AuditEntrySerializer(serializers.ModelSerializer):
    class Meta:
        model = AuditEntry
        fields = ["id", "at", "actor_name", "customer", "action", "subject", "summary", "reason"]


class AuditEntries(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = AuditEntry, AuditEntrySerializer, EVERYONE
    filters = ["customer", "action", "subject"]


ENDPOINTS = {
    "utilities": Utilities,
    "customers": Customers,
    "sites": Sites,
    "users": Users,
    "invitations": Invitations,
    "tokens": Tokens,
    "audit": AuditEntries,
    "approvals": ApprovalRequests,
    "approval-policy": ApprovalPolicies,
}
