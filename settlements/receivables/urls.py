from django.urls import path

from settlements.receivables.views import accounts, disputes, invoices

urlpatterns = [
    path("balances/", accounts.accounts, name="accounts"),
    path("balance/", accounts.own_account, name="own-account"),
    path("customers/<int:pk>/account/", accounts.account, name="account"),
    path("customers/<int:pk>/payments/new/", accounts.new_payment, name="payment-new"),
    path("payments/<int:pk>/reverse/", accounts.reverse_payment, name="payment-reverse"),
    path("late-charges/<int:pk>/waive/", accounts.waive_late_charge, name="late-charge-waive"),
    path("bills/<int:pk>/receivables/", accounts.bill_receivables, name="bill-receivables"),
    path("runs/<int:pk>/ledger/", accounts.run_ledger, name="run-ledger"),
    path("weekly-invoices/", invoices.weeks, name="weeks"),
    path("weekly-invoices/<int:pk>/", invoices.invoice, name="weekly-invoice"),
    path("weekly-invoices/<int:pk>/case/", invoices.invoice_case, name="weekly-invoice-case"),
    path("disputes/", disputes.dispute_list, name="disputes"),
    path("disputes/<int:pk>/", disputes.dispute, name="dispute"),
    path("disputes/<int:pk>/reply/", disputes.reply, name="dispute-reply"),
    path("disputes/<int:pk>/resolve/", disputes.resolve, name="dispute-resolve"),
    path("disputes/<int:pk>/withdraw/", disputes.withdraw, name="dispute-withdraw"),
    path("disputes/<int:pk>/reopen/", disputes.reopen, name="dispute-reopen"),
    path("bills/<int:pk>/dispute/", disputes.dispute_bill, name="bill-dispute"),
    path("settlements/<int:pk>/dispute/", disputes.dispute_settlement, name="settlement-dispute"),
    path("settlements/<int:pk>/disputes/", disputes.settlement_disputes, name="settlement-disputes"),
]
