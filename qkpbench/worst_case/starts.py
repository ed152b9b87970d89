"""Random drafts for the search to start from."""

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.kernel import kernel
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.space import Space


def random_draft(space: Space) -> Draft:
    """Draw an instance with a few kinds of items, as worst cases tend to have.

    Items of one kind have the same or similar weights and profits.
    """
    rng, n = space.rng, space.rng.randint(min(3, space.size), space.size)
    count = min(n, rng.choice((2, 3, 3, 4, n)))
    kinds = [*range(count), *(space.below(1 + space.below(count)) for _ in range(n - count))]
    rng.shuffle(kinds)
    # Weights that are all of one size compete for the knapsack; others differ by orders of magnitude.
    size = space.number(space.max_weight) if space.below(2) else 0
    weight_of = [size * 3 * rng.random() or space.number(space.max_weight) for _ in range(count)]
    own_of = [space.number(space.max_profit) if rng.random() < 0.4 else 0 for _ in range(count)]
    spread = rng.choice((0.0, 0.0, 1.0))
    weights = [int(weight_of[kind] * (1 + spread * (rng.random() - 0.5))) for kind in kinds]
    noise = np.frombuffer(rng.randbytes(16 * n * n), "<u4").reshape(4, n, n) / 2**32
    linked, density = rng.uniform(0.1, 0.9), rng.choice((0.3, 0.7, 1.0, 1.0, 1.0))
    profits = _profits(np.array(kinds), np.array(own_of), noise, linked, density, spread, space.max_profit)
    draft = space.hold(Draft.of(np.array(weights), profits, 1))
    weights, share = draft.weights.tolist(), rng.uniform(0.2, 0.9)
    parts = kinds if space.below(2) else range(n)  # the capacity holds whole kinds, or single items
    fits = [rng.random() < share for _ in range(n)]
    filled = sum(weight for weight, part in zip(weights, parts, strict=True) if fits[part])
    draft.capacity = max(filled, rng.choice(weights))
    return draft


@kernel
def _profits(
    kinds: Array, own_of: Array, noise: Array, linked: float, density: float, spread: float, largest: int
) -> Array:
    """Return the matrix of profits, from the uniform numbers in `noise`.

    Two kinds are linked with the chance `linked`: either all with all, or each item with one partner.
    """
    n = len(kinds)
    profits, ranks = np.zeros((n, n), np.int64), np.zeros(n, np.int64)
    for i in range(n):
        profits[i, i] = own_of[kinds[i]]
        for j in range(i):
            ranks[i] += kinds[i] == kinds[j]
        for j in range(i):
            a, b = min(kinds[i], kinds[j]), max(kinds[i], kinds[j])
            are_partners = ranks[i] // 2 == ranks[j] // 2 if a == b else ranks[i] == ranks[j]
            if noise[0, a, b] < linked * (1 if are_partners else 0.6) and noise[1, i, j] < density:
                level = min(largest, (largest + 1.0) ** (1.3 * noise[2, a, b] - 0.1))
                profits[i, j] = profits[j, i] = max(1, int(level * (1 + spread * (noise[3, i, j] - 0.5))))
    return profits
