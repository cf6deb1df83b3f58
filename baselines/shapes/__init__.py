"""The weekly load shapes of the Power Exchange, and agreements on other ones."""
