"""The likelihood at a cost that is linear in the number of events, and its posterior."""
