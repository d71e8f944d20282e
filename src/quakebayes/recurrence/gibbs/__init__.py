"""A sampler for lists of repeaters, whose cost is proportional to the number of events.

Given the shared parameters the sequences are independent. So a sweep moves each sequence alone, by
Metropolis steps, and then moves the shared parameters by a Hamiltonian step that carries all the
sequences along. NUTS moves everything at once, and its steps get shorter as the list grows.
"""
