"""A second person's approval of an operation. docs/approvals.md describes it, and how to put an operation under it."""

from accounts.approvals.requesting import AwaitsApproval, Kind, Proposal, is_above_limit, rehearsal, second_person

__all__ = ["AwaitsApproval", "Kind", "Proposal", "is_above_limit", "rehearsal", "second_person"]
