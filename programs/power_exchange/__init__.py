"""The Power Exchange, WPS Schedule OPE. Its offers and acceptances are `exchange.offers`."""
