"""The effects of a user's own columns on a failure rate that is otherwise known."""
