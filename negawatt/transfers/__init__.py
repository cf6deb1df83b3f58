"""Passing a site to a new customer. It gets a new `Site`, so each customer keeps and sees only its own history."""
