from django.urls import path

from settlements.amendments import views as amendments
from settlements.bills import bill_pages, correction_pages, run_pages

urlpatterns = [
    path("bills/", bill_pages.bills, name="bills"),
    path("bills/<int:pk>/", bill_pages.bill, name="bill"),
    path("bills/<int:pk>/pdf/", bill_pages.bill_file, {"kind": "pdf"}, name="bill-pdf"),
    path("bills/<int:pk>/csv/", bill_pages.bill_file, {"kind": "csv"}, name="bill-csv"),
    path("bills/<int:pk>/case/", bill_pages.bill_file, {"kind": "case"}, name="bill-case"),
    path("bills/<int:pk>/lines/<int:place>/", bill_pages.line, name="bill-line"),
    path("bills/<int:pk>/issue/", bill_pages.issue, name="bill-issue"),
    path("bills/<int:pk>/chain/", correction_pages.chain, name="bill-chain"),
    path("bills/<int:pk>/decline/", correction_pages.decline, name="bill-decline"),
    path("bills/<int:pk>/reverse/", correction_pages.reverse_bill, name="bill-reverse"),
    path("bills/billed-twice/", correction_pages.billed_twice, name="bill-doubles"),
    path("bills/periods/<int:pk>/reopen/", correction_pages.reconsider, name="period-reconsider"),
    path("bills/periods/<int:pk>/elsewhere/", correction_pages.enter_prior_figures, name="period-elsewhere"),
    path("bills/runs/", run_pages.runs, name="runs"),
    path("bills/runs/new/", run_pages.new_run, name="run-new"),
    path("bills/runs/<int:pk>/", run_pages.run, name="run"),
    path("bills/runs/<int:pk>/stop/", run_pages.set_stopped, {"is_stopped": True}, name="run-stop"),
    path("bills/runs/<int:pk>/resume/", run_pages.set_stopped, {"is_stopped": False}, name="run-resume"),
    path("bills/runs/<int:pk>/issue/", run_pages.issue_unflagged, name="run-issue"),
    path("bills/periods/<int:pk>/", run_pages.period, name="billing-period"),
    path("bills/periods/<int:pk>/review/", run_pages.review, name="period-review"),
    path("bills/periods/<int:pk>/leave-out/", run_pages.leave_out, name="period-leave-out"),
    path("enrolments/<int:pk>/amend/", amendments.amend, name="enrolment-amend"),
    path("enrolments/<int:pk>/cancel/", amendments.cancel, name="enrolment-cancel"),
    path("enrolments/<int:pk>/notice/", amendments.give_notice, name="enrolment-notice"),
    path("sites/<int:pk>/compare/", bill_pages.compare, name="compare"),
]
