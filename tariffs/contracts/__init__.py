"""A site's contracts: enrolling, amending and ending them, and their billing cycles."""
