from django.urls import path

from settlements.amendments import views as amendments
from settlements.bills.views import bills, corrections, runs

urlpatterns = [
    path("bills/", bills.bills, name="bills"),
    path("bills/<int:pk>/", bills.bill, name="bill"),
    path("bills/<int:pk>/pdf/", bills.bill_file, {"kind": "pdf"}, name="bill-pdf"),
    path("bills/<int:pk>/csv/", bills.bill_file, {"kind": "csv"}, name="bill-csv"),
    path("bills/<int:pk>/case/", bills.bill_file, {"kind": "case"}, name="bill-case"),
    path("bills/<int:pk>/lines/<int:place>/", bills.line, name="bill-line"),
    path("bills/<int:pk>/issue/", bills.issue, name="bill-issue"),
    path("bills/<int:pk>/chain/", corrections.chain, name="bill-chain"),
    path("bills/<int:pk>/decline/", corrections.decline, name="bill-decline"),
    path("bills/<int:pk>/reverse/", corrections.reverse_bill, name="bill-reverse"),
    path("bills/billed-twice/", corrections.billed_twice, name="bill-doubles"),
    path("bills/periods/<int:pk>/reopen/", corrections.reconsider, name="period-reconsider"),
    path("bills/periods/<int:pk>/elsewhere/", corrections.enter_prior_figures, name="period-elsewhere"),
    path("bills/runs/", runs.runs, name="runs"),
    path("bills/runs/new/", runs.new_run, name="run-new"),
    path("bills/runs/<int:pk>/", runs.run, name="run"),
    path("bills/runs/<int:pk>/stop/", runs.set_stopped, {"is_stopped": True}, name="run-stop"),
    path("bills/runs/<int:pk>/resume/", runs.set_stopped, {"is_stopped": False}, name="run-resume"),
    path("bills/runs/<int:pk>/issue/", runs.issue_unflagged, name="run-issue"),
    path("bills/periods/<int:pk>/", runs.period, name="billing-period"),
    path("bills/periods/<int:pk>/review/", runs.review, name="period-review"),
    path("bills/periods/<int:pk>/leave-out/", runs.leave_out, name="period-leave-out"),
    path("enrolments/<int:pk>/amend/", amendments.amend, name="enrolment-amend"),
    path("enrolments/<int:pk>/cancel/", amendments.cancel, name="enrolment-cancel"),
    path("enrolments/<int:pk>/notice/", amendments.give_notice, name="enrolment-notice"),
    path("sites/<int:pk>/compare/", bills.compare, name="compare"),
]
