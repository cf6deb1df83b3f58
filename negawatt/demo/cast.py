"""The demo's utility, customers and people. All of them are made up."""

from dataclasses import dataclass

from accounts.models import Site, User
from accounts.roles import Role

UTILITY = "Lakeshore Demo Power"
TIMEZONE = "America/Chicago"
PASSWORD = "negawatt-demo"
# Of the event that is in progress when the demo opens, and the site that cannot hold its target in it.
OPENING_NOTE = "A made-up shortage of reserves."
SITE_IN_TROUBLE = "Refinery"


@dataclass(frozen=True)
class Plant:
    """A customer with one site. Its load runs at `peak_kw` during its shifts and at `idle` of that outside them."""

    username: str
    customer: str
    site: str
    location: str
    schedule: str
    reducible_kw: int
    peak_kw: int
    shifts: tuple[int, int]
    idle: float
    weekend: float
    # How far one interval strays from the next: high for a furnace, low for a paper machine.
    roughness: float
    firm_kw: int | None = None
    history_days: int = 22


PLANTS = (
    Plant("operator", "Example Foundry", "Melt Shop", "North substation", "Cp", 3000, 6200, (5, 22), 0.3, 0.35, 0.03),
    Plant("paper", "Sample Paper Co.", "River Mill", "Dam Road", "Cp-I2", 6000, 14500, (0, 24), 1, 0.96, 0.008, 9000),
    Plant("cold", "Demo Cold Storage", "Freezer Hall", "Harbor feeder", "Cg-20", 1400, 2600, (6, 19), 0.7, 0.8, 0.02),
    Plant("gases", "Specimen Gases", "Air Separation", "East substation", "Cp", 5000, 9800, (0, 24), 1, 0.98, 0.005),
    Plant("quarry", "Mock Aggregates", "Crusher Plant", "Ridge feeder", "Cp", 1800, 3100, (6, 19), 0.12, 0.15, 0.04),
    Plant(
        "plastics", "Placeholder Plastics", "Molding Hall", "South Park", "Cg-20", 1500, 3400, (6, 23), 0.45, 0.5, 0.02
    ),
    Plant("dairy", "Pretend Dairy", "Drying Plant", "West substation", "Cp", 1600, 4200, (4, 21), 0.6, 0.85, 0.015),
    Plant(
        "steel", "Fictive Steel", "Rolling Mill", "Harbor feeder", "Cp-I2", 4500, 11000, (6, 22), 0.4, 0.45, 0.03, 5000
    ),
)

# These are in the called programs, whose terms are in events.py. The casting house is the smelter's second premise.
CALLED_PLANTS = (
    Plant("printer", "Dummy Print Works", "Press Hall", "Old Town", "", 0, 900, (6, 22), 0.3, 0.3, 0.02),
    Plant("brewery", "Notional Brewing", "Brewhouse", "Harbor feeder", "", 0, 1900, (5, 21), 0.55, 0.6, 0.02),
    Plant("campus", "Imaginary College", "Main Campus", "Hill feeder", "", 0, 2400, (7, 20), 0.5, 0.55, 0.01),
    Plant("smelter", "Unreal Metals", "Pot Line", "Lake substation", "", 0, 46000, (0, 24), 1, 0.99, 0.004),
    Plant("smelter", "Unreal Metals", "Casting House", "Lake substation", "", 0, 6000, (6, 22), 0.5, 0.5, 0.02),
    Plant("refinery", "Make-Believe Refining", "Refinery", "Canal Road", "", 0, 35000, (0, 24), 1, 0.98, 0.005),
    Plant(
        "ethanol", "Invented Ethanol", "Distillery", "Prairie feeder", "", 0, 7800, (0, 24), 1, 0.97, 0.01, None, 400
    ),
    Plant("glass", "Model Glass", "Furnace Hall", "South Park", "", 0, 4900, (5, 23), 0.7, 0.75, 0.015),
)


def _steady(username: str, customer: str, site: str, peak_kw: int, history_days: int = 22) -> Plant:
    return Plant(username, customer, site, "County Road", "", 0, peak_kw, (0, 24), 1, 0.93, 0.02, None, history_days)


# One for each billed tariff that no plant above is on. A baseline is drawn from the year before the contract.
BILLED_PLANTS = {
    "otter-tail-rtp": _steady("sugar", "Fabled Sugar", "Beet Plant", 12500, 392),
    "wppi-firm": _steady("village", "Nowhere Municipal Utility", "Delivery Point", 25000),
    "wppi-nlmp": _steady("cheese", "Supposed Cheese", "New Line", 12000, 392),
    "oppd-261m": _steady("servers", "Hypothetical Hosting", "Data Hall", 26000),
    "nv-lcmpe": _steady("resort", "Storybook Resorts", "Central Plant", 14000),
    "pnm-36b": _steady("chips", "Theoretical Chips", "Wafer Plant", 28000),
    "dominion-mbr": _steady("cloud", "Apocryphal Cloud", "Campus East", 24000),
}
ALL_PLANTS = PLANTS + CALLED_PLANTS + tuple(BILLED_PLANTS.values())


def user_named(username: str) -> User:
    return User.objects.get(username=username)


def site_of(username: str) -> Site:
    return Site.objects.filter(customer__users__username=username).earliest("pk")


@dataclass(frozen=True)
class Login:
    username: str
    name: str
    role: Role
    description: str


FEATURED_LOGINS = (
    Login("operator", "Foundry Operator", Role.OPERATOR, "plant operator at Example Foundry: accepts offers"),
    Login("dispatcher", "Demo Dispatcher", Role.DISPATCHER, "watches an event in progress, and plans the next"),
    Login("refinery", "Refinery Operator", Role.OPERATOR, "plant operator at Make-Believe Refining: is over target"),
    Login("brewery", "Brewhouse Operator", Role.OPERATOR, "plant operator at Notional Brewing: has a call to answer"),
    Login("analyst", "Demo Analyst", Role.ANALYST, "billing analyst: contracts, readings and settlements"),
    Login("admin", "Demo Administrator", Role.ADMINISTRATOR, "administrator: people and the utility's settings"),
    Login("viewer", "Foundry Viewer", Role.VIEWER, "read-only viewer at Example Foundry"),
)
