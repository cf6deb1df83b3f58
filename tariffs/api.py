from tariffs.contracts import api as contracts
from tariffs.figures import api as figures
from tariffs.riders import api as riders

ENDPOINTS = {**contracts.ENDPOINTS, **figures.ENDPOINTS, **riders.ENDPOINTS}
