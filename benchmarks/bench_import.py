"""Reading a CSV against pandas, importing it to committed rows, and how both grow with the file."""

import io
import statistics
import tracemalloc
from typing import Any

import numpy as np

from benchmarks import harness
from metering import readers

ROWS = 350_400  # Ten years of 15-minute readings.
OPTIONS = readers.Options(timezone="America/Chicago")


def make_csv(rows: int, minutes: int, *, local: bool = False) -> bytes:
    """`start,kwh` with offsets, or month-first times in UTC with none. The load is made up."""
    starts = np.datetime_as_string(
        np.datetime64("2015-01-01T00:00:00") + np.arange(rows) * np.timedelta64(minutes, "m")
    )
    values = np.random.default_rng(1).uniform(200, 300, rows)
    if local:
        lines = (
            f"{s[5:7]}/{s[8:10]}/{s[:4]} {s[11:16]},{v:.3f}"
            for s, v in zip(starts.tolist(), values.tolist(), strict=True)
        )
    else:
        lines = (f"{start}-06:00,{value:.3f}" for start, value in zip(starts.tolist(), values.tolist(), strict=True))
    return "\n".join(["start,kwh", *lines, ""]).encode()


def against_pandas(data: bytes, options: readers.Options) -> tuple[float, float]:
    pandas = harness.peer("pandas", "pandas>=2.2")

    def theirs() -> Any:
        return pandas.read_csv(io.BytesIO(data), parse_dates=["start"])

    frame = theirs()
    series = readers.read(data, options).net_load()
    if (
        frame["start"].dtype.kind != "M"
        or len(frame) != series.count
        or abs(frame["kwh"].sum() - series.total()) > 0.01
    ):
        raise AssertionError("pandas and Negawatt did not read the same series.")
    their_seconds, our_seconds = harness.alternate(theirs, lambda: readers.read(data, options), rounds=5)
    return their_seconds, our_seconds


def import_seconds(data: bytes) -> float:
    """The whole operation, into a new meter: keeping the original, reading, validating, writing and committing."""
    from django.core.files.base import ContentFile

    from accounts.models import User
    from accounts.operations import directory
    from metering.imports import uploads
    from metering.operations import meters

    utility = directory.create_utility(name="Benchmark", timezone="America/Chicago")
    actor = User.objects.create(username=f"analyst{utility.pk}", utility=utility, role="analyst")
    site = directory.save_site(actor, customer=directory.save_customer(actor, name="C", account_number="1"), name="S")
    meter = meters.save_meter(actor, site=site, number="1")
    return harness.seconds(lambda: uploads.import_now(actor, meter, file=ContentFile(data, "readings.csv")))


def import_peak_mb(data: bytes) -> float:
    tracemalloc.start()
    import_seconds(data)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def measure() -> dict[str, Any]:
    plain, small, large = make_csv(ROWS, 15), make_csv(ROWS, 1), make_csv(10 * ROWS, 1)
    pandas_seconds, our_seconds = against_pandas(plain, OPTIONS)
    local = against_pandas(make_csv(ROWS, 15, local=True), readers.Options(timezone="UTC"))
    with harness.database():
        taken = [statistics.median(import_seconds(data) for _ in range(3)) for data in (plain, small, large)]
        peaks_mb = [import_peak_mb(data) for data in (small, large)]
    return {
        "ratio": round(pandas_seconds / our_seconds, 2),
        "ratio_month_first": round(local[0] / local[1], 2),
        "rows": ROWS,
        "pandas_seconds": round(pandas_seconds, 3),
        "reader_seconds": round(our_seconds, 3),
        "committed_per_second_15_minute": round(ROWS / taken[0]),
        "committed_per_second_1_minute": round(ROWS / taken[1]),
        "committed_per_second_ten_times": round(10 * ROWS / taken[2]),
        "time_growth_at_ten_times": round(taken[2] / taken[1], 1),
        "peak_mb": round(peaks_mb[0]),
        "memory_growth_at_ten_times": round(peaks_mb[1] / peaks_mb[0], 1),
    }
