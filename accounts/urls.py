from django.contrib.auth import views as auth
from django.urls import path

from accounts.approvals import views as approvals
from accounts.forms import NewPasswordForm, PasswordChangeForm, PasswordResetForm
from accounts.views import directory, people, signing_in, single_sign_on

urlpatterns = [
    path("accounts/login/", signing_in.PasswordStep.as_view(), name="login"),
    path("accounts/login/code/", signing_in.code_step, name="login-code"),
    path("accounts/oidc/", single_sign_on.connection, name="oidc"),
    path("accounts/oidc/leave/", single_sign_on.leave, name="oidc-leave"),
    path("accounts/oidc/return/", single_sign_on.come_back, name="oidc-return"),
    path("accounts/two-factor/", signing_in.two_factor, name="two-factor"),
    path("accounts/set-up/<secret>/", signing_in.set_up, name="first-run"),
    path("accounts/logout/", auth.LogoutView.as_view(), name="logout"),
    path(
        "accounts/password/change/",
        auth.PasswordChangeView.as_view(form_class=PasswordChangeForm),
        name="password_change",
    ),
    path("accounts/password/change/done/", auth.PasswordChangeDoneView.as_view(), name="password_change_done"),
    path(
        "accounts/password/reset/", auth.PasswordResetView.as_view(form_class=PasswordResetForm), name="password_reset"
    ),
    path("accounts/password/reset/done/", auth.PasswordResetDoneView.as_view(), name="password_reset_done"),
    path(
        "accounts/reset/<uidb64>/<token>/",
        auth.PasswordResetConfirmView.as_view(form_class=NewPasswordForm),
        name="password_reset_confirm",
    ),
    path("accounts/reset/done/", auth.PasswordResetCompleteView.as_view(), name="password_reset_complete"),
    path("accounts/join/<secret>/", people.accept_invitation, name="invitation-accept"),
    path("people/", people.users, name="users"),
    path("people/<int:pk>/", people.edit_user, name="user-edit"),
    path("people/<int:pk>/two-factor/", signing_in.reset_two_factor, name="user-two-factor-reset"),
    path("people/<int:pk>/customers/add/", people.add_customer, name="user-customer-add"),
    path("people/<int:pk>/customers/<int:customer_pk>/remove/", people.remove_customer, name="user-customer-remove"),
    path("invitations/new/", people.invite, name="invitation-new"),
    path("invitations/<int:pk>/revoke/", people.revoke_invitation, name="invitation-revoke"),
    path("tokens/", people.tokens, name="tokens"),
    path("tokens/new/", people.new_token, name="token-new"),
    path("tokens/<int:pk>/revoke/", people.revoke_token, name="token-revoke"),
    path("utility/", directory.utility, name="utility"),
    path("customers/", directory.customers, name="customers"),
    path("customers/new/", directory.save_customer, name="customer-new"),
    path("customers/<int:pk>/", directory.customer, name="customer"),
    path("customers/<int:pk>/edit/", directory.save_customer, name="customer-edit"),
    path("customers/<int:pk>/sites/new/", directory.new_site, name="site-new"),
    path("sites/", directory.sites, name="sites"),
    path("sites/<int:pk>/", directory.site, name="site"),
    path("sites/<int:pk>/edit/", directory.edit_site, name="site-edit"),
    path("audit/", directory.audit_log, name="audit"),
    path("utility/second-approval/", approvals.edit_policy, name="second-approval"),
    path("approvals/", approvals.approvals, name="approvals"),
    path("approvals/<int:pk>/", approvals.approval, name="approval"),
    path("approvals/<int:pk>/approve/", approvals.approve, name="approval-approve"),
    path("approvals/<int:pk>/reject/", approvals.reject, name="approval-reject"),
    path("approvals/<int:pk>/withdraw/", approvals.withdraw, name="approval-withdraw"),
]
