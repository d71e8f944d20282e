"""Seeds, which every random result records."""

import secrets

from quakebayes.common.errors import QuakeBayesError, whole_number


def settle_seed(seed: int | None) -> int:
    """The user's seed, or a new one, so that every result can be reproduced."""
    if seed is None:
        return secrets.randbelow(2**31)
    if whole_number("seed", seed, 0) >= 2**63:
        raise QuakeBayesError(f"seed must be below 2**63, not {seed}.")
    return int(seed)
