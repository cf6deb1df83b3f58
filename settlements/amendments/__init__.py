"""Amending a contract on its page, which first shows the settlements and bills that this would alter."""
