"""The rates and inputs that a utility enters for a tariff: dated ones, and those of each month."""
