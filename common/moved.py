"""Where the modules, functions and classes of earlier releases are now. Their old names still import, with a warning.

When you move or rename one, add it to `MOVED`, and leave no file behind. A module's entry covers all that it held,
except names that have entries of their own.
"""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    "accounts.directory": "accounts.operations.directory",
    "accounts.first_run": "accounts.operations.first_run",
    "accounts.pages": "common.pages",
    "accounts.pages.SignedIn": "accounts.access.SignedIn",
    "accounts.pages.View": "accounts.access.View",
    "accounts.pages.allow": "accounts.access.allow",
    "accounts.people": "accounts.operations.people",
    "accounts.rest": "common.endpoints",
    "accounts.second_factor": "accounts.operations.second_factor",
    "accounts.serving": "accounts.operations.shared_logins",
    "accounts.single_sign_on": "accounts.operations.single_sign_on",
    "exchange.backtest": "baselines.backtest",
    "exchange.backtest.charts": "baselines.backtest.charts",
    "exchange.backtest.queries": "baselines.backtest.queries",
    "baselines.agreements": "baselines.shapes.agreements",
    "baselines.charts": "baselines.shapes.charts",
    "baselines.contracted.alliant_levels": "programs.alliant.queries.alliant_levels",
    "baselines.contracted.alliant_year": "programs.alliant.queries.alliant_year",
    "baselines.contracted.cbl": "programs.otter_tail.queries.cbl",
    "baselines.contracted.cbl_year": "programs.otter_tail.queries.cbl_year",
    "baselines.contracted.nlmp_levels": "programs.nlmp.queries.nlmp_levels",
    "baselines.contracted.nlmp_year": "programs.nlmp.queries.nlmp_year",
    "baselines.grids": "baselines.contracted.grids",
    "baselines.history": "baselines.contracted.history",
    "baselines.models.AlliantLevel": "programs.alliant.models.AlliantLevel",
    "baselines.models.CblYear": "programs.otter_tail.models.CblYear",
    "baselines.models.NlmpLevel": "programs.nlmp.models.NlmpLevel",
    "baselines.proposing.alliant": "programs.alliant.operations",
    "baselines.proposing.cbl": "programs.otter_tail.operations",
    "baselines.proposing.nlmp": "programs.nlmp.operations",
    "baselines.publishing": "baselines.shapes.publishing",
    "baselines.showing": "baselines.contracted.presenters",
    "baselines.showing.ServiceDay": "programs.otter_tail.queries.ServiceDay",
    "baselines.showing.mapped_month": "programs.otter_tail.queries.mapped_month",
    "baselines.versions": "baselines.contracted.versions",
    "baselines.ways": "baselines.contracted.proposal_types",
    "baselines.ways.Way": "baselines.contracted.kinds.ProposalType",
    "exchange.calls.answers": "exchange.calls.operations.answers",
    "exchange.calls.eligibility": "exchange.calls.queries.eligibility",
    "exchange.calls.lifecycle": "exchange.calls.operations.lifecycle",
    "exchange.calls.notices": "exchange.calls.operations.notices",
    "exchange.calls.models.Readout": "exchange.live.models.Readout",
    "exchange.calls.progress": "exchange.calls.queries.progress",
    "exchange.calls.readouts": "exchange.live.readouts",
    "exchange.calls.sweep": "exchange.calls.operations.sweep",
    "exchange.gathering": "exchange.case_inputs",
    "exchange.models.DayList": "programs.dollars_for_power.models.DayList",
    "exchange.models.PriceChoice": "programs.dollars_for_power.models.PriceChoice",
    "exchange.models.ProposedRun": "programs.alliant.models.ProposedRun",
    "exchange.models.Registration": "programs.nipsco.models.Registration",
    "exchange.offers.accepting": "exchange.offers.operations.accepting",
    "exchange.offers.cases": "exchange.offers.queries.case_builder",
    "exchange.offers.posting": "exchange.offers.operations.posting",
    "exchange.offers.worth": "exchange.offers.queries.earnings",
    "exchange.programs.alliant": "programs.alliant.qualifying_runs",
    "exchange.programs.alliant.Interruptions": "programs.alliant.calls.Interruptions",
    "exchange.programs.alliant.node_of": "programs.alliant.calls.node_of",
    "exchange.programs.base": "exchange.calls.handlers",
    "exchange.programs.base.Program": "exchange.calls.handlers.CallHandler",
    "exchange.programs.base.interruptions_of": "exchange.commitments.interruptions_of",
    "exchange.programs.dollars_for_power": "programs.dollars_for_power.calls",
    "exchange.programs.dollars_for_power.choose_price": "programs.dollars_for_power.operations.choose_price",
    "exchange.programs.dollars_for_power.day_list": "programs.dollars_for_power.queries.day_list",
    "exchange.programs.dollars_for_power.figures": "programs.dollars_for_power.queries.figures",
    "exchange.programs.dollars_for_power.price_on": "programs.dollars_for_power.queries.price_on",
    "exchange.programs.dollars_for_power.refuse_service": "programs.dollars_for_power.operations.refuse_service",
    "exchange.programs.dollars_for_power.set_days": "programs.dollars_for_power.operations.set_days",
    "exchange.programs.models.DayList": "programs.dollars_for_power.models.DayList",
    "exchange.programs.models.PriceChoice": "programs.dollars_for_power.models.PriceChoice",
    "exchange.programs.models.ProposedRun": "programs.alliant.models.ProposedRun",
    "exchange.programs.models.Registration": "programs.nipsco.models.Registration",
    "exchange.programs.nipsco": "programs.nipsco.calls",
    "exchange.programs.nipsco.curtailable_kw": "programs.nipsco.queries.curtailable_kw",
    "exchange.programs.nipsco.firm_kw": "programs.nipsco.queries.firm_kw",
    "exchange.programs.nipsco.register": "programs.nipsco.operations.register",
    "exchange.programs.overviews.ReferenceShape": "programs.dollars_for_power.shapes.ReferenceShape",
    "exchange.programs.overviews.Resource": "programs.nipsco.queries.Resource",
    "exchange.programs.overviews.Rung": "programs.dollars_for_power.queries.Rung",
    "exchange.programs.overviews.current_contracts": "tariffs.contracts.queries.current_contracts",
    "exchange.programs.overviews.price_ladder": "programs.dollars_for_power.queries.price_ladder",
    "exchange.programs.overviews.reference_shape": "programs.dollars_for_power.shapes.reference_shape",
    "exchange.programs.overviews.resources": "programs.nipsco.queries.resources",
    "exchange.programs.registry.program_of": "exchange.calls.handlers.handler_of",
    "metering.batches": "metering.operations.batches",
    "metering.corrections": "metering.quality.corrections",
    "metering.estimation": "metering.quality.estimation",
    "metering.findings": "metering.quality.findings",
    "metering.findings.overlapping": "metering.models.overlapping",
    "metering.importing": "metering.imports",
    "metering.importing.folders": "metering.imports.folders",
    "metering.importing.matching": "metering.imports.matching",
    "metering.importing.preview": "metering.imports.preview",
    "metering.importing.storing": "metering.imports.storing",
    "metering.importing.uploads": "metering.imports.uploads",
    "metering.loads": "metering.queries.loads",
    "metering.merging": "metering.operations.merging",
    "metering.meters": "metering.operations.meters",
    "metering.plain": "metering.series_csv",
    "metering.prices": "metering.operations.prices",
    "metering.readers.assemble": "metering.readers.series.assemble",
    "metering.readers.channels": "metering.readers.series.channels",
    "metering.readers.clocks": "metering.readers.times.clock_changes",
    "metering.readers.columns": "metering.readers.tables.columns",
    "metering.readers.cthi": "metering.readers.values.cthi",
    "metering.readers.dates": "metering.readers.times.date_columns",
    "metering.readers.espi": "metering.readers.greenbutton.espi",
    "metering.readers.excel": "metering.readers.files.excel",
    "metering.readers.greenbutton": "metering.readers.greenbutton.feed",
    "metering.readers.grid": "metering.readers.files.grid",
    "metering.readers.headed": "metering.readers.tables.by_headings",
    "metering.readers.labels": "metering.readers.tables.labels",
    "metering.readers.markets": "metering.readers.values.markets",
    "metering.readers.moments": "metering.readers.times.time_text",
    "metering.readers.numbers": "metering.readers.values.numbers",
    "metering.readers.separators": "metering.readers.files.separators",
    "metering.readers.sheettext": "metering.readers.files.excel_text",
    "metering.readers.slots": "metering.readers.times.time_headings",
    "metering.readers.sources": "metering.readers.values.value_columns",
    "metering.readers.stamps": "metering.readers.times.timestamps",
    "metering.readers.tables": "metering.readers.tables.finding",
    "metering.readers.tabular": "metering.readers.tables.tabular",
    "metering.readers.text": "metering.readers.files.encodings",
    "metering.readers.timecolumns": "metering.readers.times.time_columns",
    "metering.readers.timeline": "metering.readers.times.intervals",
    "metering.readers.transposed": "metering.readers.tables.transposed",
    "metering.readers.units": "metering.readers.values.units",
    "metering.readers.unpack": "metering.readers.files.archives",
    "metering.readers.words": "metering.readers.tables.vocabulary",
    "metering.readers.zones": "metering.readers.times.zones",
    "metering.roster": "metering.operations.roster",
    "metering.storage": "metering.operations.storage",
    "metering.validation": "metering.quality.validation",
    "metering.weather": "metering.operations.weather",
    "metering.windows": "metering.queries.windows",
    "notifications.contacts": "notifications.operations.contacts",
    "notifications.contacts.save_gateway": "notifications.operations.gateways.save_gateway",
    "notifications.contacts.set_timing": "notifications.operations.gateways.set_timing",
    "notifications.escalating": "notifications.operations.escalating",
    "notifications.sending": "notifications.operations.sending",
    "settlements.alerts": "settlements.events.alerts",
    "settlements.bills.comparing": "settlements.bills.queries.comparing",
    "settlements.bills.differences": "settlements.bills.queries.differences",
    "settlements.bills.drafting": "settlements.bills.operations.drafting",
    "settlements.bills.drafting.work_out": "settlements.bills.operations.drafting.calculate_drafts",
    "settlements.bills.explaining": "settlements.bills.queries.explaining",
    "settlements.bills.gathering": "settlements.bills.queries.case_builder",
    "settlements.bills.gathering.Books": "settlements.bills.queries.case_builder.BillInputs",
    "settlements.bills.history": "settlements.bills.queries.history",
    "settlements.bills.issuing": "settlements.bills.operations.issuing",
    "settlements.bills.items": "settlements.bills.operations.items",
    "settlements.bills.running": "settlements.bills.operations.running",
    "settlements.charges": "settlements.bills.operations.charges",
    "settlements.charges.enter_penalty": "programs.nipsco.penalties.enter_penalty",
    "settlements.charges.share_due": "programs.nipsco.penalties.share_due",
    "settlements.models.Charge": "settlements.bills.models.Charge",
    "settlements.models.MisoPenalty": "programs.nipsco.models.MisoPenalty",
    "settlements.models.Settlement": "settlements.events.models.Settlement",
    "settlements.models.Statement": "settlements.events.models.Statement",
    "settlements.receivables.allocation": "settlements.receivables.queries.allocation",
    "settlements.receivables.balances": "settlements.receivables.queries.balances",
    "settlements.receivables.disputes": "settlements.receivables.operations.disputes",
    "settlements.receivables.late_charges": "settlements.receivables.operations.late_charges",
    "settlements.receivables.ledger": "settlements.receivables.queries.ledger",
    "settlements.receivables.payments": "settlements.receivables.operations.payments",
    "settlements.receivables.weekly": "programs.nipsco.weekly_invoices",
    "settlements.season": "settlements.events.queries.season",
    "settlements.settling": "settlements.events.operations.settling",
    "tariffs.casefiles": "tariffs.cases.casefiles",
    "tariffs.caseseries": "tariffs.cases.case_series",
    "tariffs.conditions": "tariffs.contracts.conditions",
    "tariffs.cycles": "tariffs.contracts.cycles",
    "tariffs.dayprices": "programs.otter_tail.day_prices",
    "tariffs.enrolments": "tariffs.contracts.operations",
    "tariffs.enrolments.covering": "tariffs.contracts.queries.covering",
    "tariffs.enrolments.not_enrolled": "tariffs.contracts.queries.not_enrolled",
    "tariffs.enrolments.programs": "tariffs.contracts.queries.programs",
    "tariffs.enrolments.touching": "tariffs.contracts.queries.touching",
    "tariffs.figures": "tariffs.figures.declared_values",
    "tariffs.monthly": "tariffs.figures.monthly",
    "tariffs.monthsheet": "tariffs.figures.spreadsheet",
    "tariffs.names": "tariffs.contracts.named_terms",
    "tariffs.packing": "tariffs.cases.packing",
    "tariffs.parameters": "tariffs.figures.parameters",
    "tariffs.rates.showing": "tariffs.rates.presenters",
    "tariffs.reminders": "tariffs.contracts.reminders",
    "tariffs.riders": "tariffs.riders.operations",
    "tariffs.rules.additions": "tariffs.rules.shared.additions",
    "tariffs.rules.billing.Adjustment": "tariffs.rules.billing_inputs.Adjustment",
    "tariffs.rules.billing.Application": "tariffs.rules.contract_rules.Application",
    "tariffs.rules.billing.Billing": "tariffs.rules.billing_inputs.Billing",
    "tariffs.rules.billing.Context": "tariffs.rules.billing_inputs.Context",
    "tariffs.rules.billing.ContractRules": "tariffs.rules.contract_rules.ContractRules",
    "tariffs.rules.billing.Deadline": "tariffs.rules.contract_rules.Deadline",
    "tariffs.rules.billing.History": "tariffs.rules.billing_inputs.History",
    "tariffs.rules.billing.Party": "tariffs.rules.contract_rules.Party",
    "tariffs.rules.billing.Rider": "tariffs.rules.billing_inputs.Rider",
    "tariffs.rules.billing.Unmet": "tariffs.rules.contract_rules.Unmet",
    "tariffs.rules.compliance": "tariffs.rules.shared.compliance",
    "tariffs.rules.contracts": "tariffs.rules.shared.contracts",
    "tariffs.rules.demand": "tariffs.rules.shared.demand",
    "tariffs.rules.hourly": "tariffs.rules.shared.hourly",
    "tariffs.rules.wps_ope": "tariffs.rules.power_exchange",
    "tariffs.rules.wps_ope.baseline": "tariffs.rules.power_exchange.baseline",
    "tariffs.rules.wps_ope.declarations": "tariffs.rules.power_exchange.declarations",
    "tariffs.rules.wps_ope.interruptions": "tariffs.rules.power_exchange.interruptions",
    "tariffs.rules.wps_ope.offers": "tariffs.rules.power_exchange.offers",
    "tariffs.rules.wps_ope.outlook": "tariffs.rules.power_exchange.outlook",
    "tariffs.rules.wps_ope.settlement": "tariffs.rules.power_exchange.settlement",
    "tariffs.statements": "tariffs.cases.statements",
    "tariffs.wanted": "tariffs.figures.required_inputs",
    "tariffs.wanted.Wanted": "tariffs.figures.required_inputs.RequiredInput",
}
_OLD_MODULES = {name.rsplit(".", depth)[0] for name in MOVED for depth in range(1, name.count("."))}


def current_name(name: str) -> str:
    """Of a function or a class whose full name was stored."""
    module, _, last = name.rpartition(".")
    return MOVED.get(name) or f"{MOVED.get(module, module)}.{last}"


def _forward(module: ModuleType) -> None:
    def find(name: str) -> Any:
        old = f"{module.__name__}.{name}"
        new = MOVED.get(old)
        # A module may have become a folder, whose own modules are not imported yet.
        is_own = name.startswith("__") or PathFinder.find_spec(old, vars(module).get("__path__", []))
        if not new and not is_own and module.__name__ in MOVED:
            moved = import_module(MOVED[module.__name__])
            new = f"{moved.__name__}.{name}" if hasattr(moved, name) else None
        if not new:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        value = resolve_name(new)
        if isinstance(value, ModuleType) and old in MOVED:
            return import_module(old)  # It stands for the new module, and for the names that went elsewhere.
        warnings.warn(f"{old} has moved to {new}.", DeprecationWarning, stacklevel=2)
        return value

    vars(module)["__getattr__"] = find


class _Loader(SourceFileLoader):
    """With no path, it makes an empty package in the place of a module that is gone."""

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        _forward(module)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED and name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _Loader(name, spec.origin)
            return spec
        return ModuleSpec(name, _Loader(name, ""), is_package=True)


def install() -> None:
    """Each app calls this as it is imported."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
