from django import forms

from common.pages import Form

# It catches years that were typed as days.
LEAST_DAYS = 90


def _days(label: str, help_text: str) -> forms.IntegerField:
    return forms.IntegerField(label=label, help_text=help_text, min_value=LEAST_DAYS, max_value=36_500, required=False)


class RetentionForm(Form):
    notice_days = _days(
        "Keep proof of notice (days)",
        "Who was told of each event and offer, and every attempt. Keep it for as long as a bill can be disputed.",
    )
    other_days = _days(
        "Keep other messages and change notes (days)", "A change note says why an amount was recalculated."
    )
