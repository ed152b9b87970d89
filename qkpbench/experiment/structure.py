"""A hash of an instance that ignores its capacity and the order of its items.

It is colour refinement, helped by walks where items stay alike, as in a regular graph. All arithmetic is on
the bits of the numbers and modulo 2^64, so a sum is exact in any order and on any machine. Each limit on the
work is a count that no permutation changes. Archives hold these hashes, so they must stay as they are.
"""

import hashlib

import numpy as np
from scipy import sparse

from qkpbench.core.arithmetic import Array
from qkpbench.instance import Instance

FEWEST_ROUNDS, ROUNDS_WORK = 32, 10**7  # a small graph gets more rounds, since a path needs n / 2
WALK_LENGTHS = (2, 3)  # two walks of three steps close a cycle of six
MOST_WALK_STEPS = 3 * 10**8
STEPS_AT_ONCE = 2**20  # this bounds the memory of the walks
CHUNK = 2**15  # numbers at a time, so that they stay in the processor's cache


def structure_digest(instance: Instance) -> str:
    """Return a hash that all permutations of the instance share. docs/statistics.md says what else can."""
    content = hashlib.sha256(f"{instance.weights.dtype.kind} {instance.profits.dtype.kind}".encode())
    graph = _scrambled_graph(instance.pairs)
    colours = _scrambled(_scrambled(instance.weights) + instance.profits.view(np.uint64))
    colours, classes, is_stable = _refined(graph, colours)
    content.update(_sorted_bytes(colours))
    for length in WALK_LENGTHS:
        if classes == len(colours) or not is_stable:
            break
        graph, colours = _without_twins(*_still_alike(graph, colours))
        colours, classes, is_stable = _refined(graph, colours)
        content.update(_sorted_bytes(colours))
        if np.diff(graph.indptr).max(initial=0) < 2:
            break  # the colours tell all about single items and pairs
        if classes < len(colours):
            colours = _scrambled(colours + _component_colours(graph, colours))
            colours = _scrambled(colours + _walk_colours(graph, colours, length))
            colours, classes, is_stable = _refined(graph, colours)
            content.update(_sorted_bytes(colours))
    return content.hexdigest()[:32]


def _scrambled(numbers: Array) -> Array:
    """Map the 64 bits of each number to others, one to one, so that unlike numbers have unlike sums."""
    scrambled = numbers.view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for start in range(0, len(scrambled), CHUNK):
        bits = scrambled[start : start + CHUNK]
        bits ^= bits >> np.uint64(32)
        bits *= np.uint64(0xD6E8FEB86659FD93)
        bits ^= bits >> np.uint64(32)
        bits *= np.uint64(0xD6E8FEB86659FD93)
        bits ^= bits >> np.uint64(32)
    return scrambled


def _scrambled_graph(graph: sparse.csr_array) -> sparse.csr_array:
    """The labels of the edges are odd, since a product with an odd number loses no bits."""
    labels = _scrambled(graph.data)
    labels |= np.uint64(1)
    return sparse.csr_array((labels, graph.indices, graph.indptr), shape=graph.shape)


def _sorted_bytes(colours: Array) -> bytes:
    return np.sort(colours).astype("<u8", copy=False).tobytes()


def _count_classes(colours: Array) -> int:
    ordered = np.sort(colours)
    return len(ordered) - int(np.count_nonzero(ordered[1:] == ordered[:-1]))


def _refined(graph: sparse.csr_array, colours: Array) -> tuple[Array, int, bool]:
    """Add its neighbours' colours to each item's, until no class splits or the rounds are used up.

    Returns the colours, how many differ, and whether the last round split no class.
    """
    classes = _count_classes(colours)
    for _ in range(max(FEWEST_ROUNDS, ROUNDS_WORK // (1 + len(colours) + graph.nnz))):
        colours = _scrambled(colours + graph @ colours)
        before, classes = classes, _count_classes(colours)
        if classes == before:
            return colours, classes, True
    return colours, classes, False


def _still_alike(graph: sparse.csr_array, colours: Array) -> tuple[sparse.csr_array, Array]:
    """Drop the items with a colour of their own. The stable colours already tell all their pairs."""
    _, classes, sizes = np.unique(colours, return_inverse=True, return_counts=True)
    kept = np.flatnonzero((sizes[classes] > 1) & (np.diff(graph.indptr) > 0))
    return _induced(graph, kept), colours[kept]


def _without_twins(graph: sparse.csr_array, colours: Array) -> tuple[sparse.csr_array, Array]:
    """Keep one of the items that have the same neighbours, so that cliques and stars need no walks.

    Whichever is kept, the graph that remains is the same.
    """
    for are_adjacent in (False, True):
        if not graph.nnz:
            break
        names = _scrambled(np.arange(len(colours), dtype=np.uint64))
        neighbourhoods = colours + graph @ names
        if are_adjacent:
            neighbourhoods += names * _largest_labels(graph)
        _, kept, twins = np.unique(neighbourhoods, return_index=True, return_counts=True)
        order = np.argsort(kept)
        graph = _induced(graph, kept[order])
        colours = _scrambled(colours[kept[order]] + twins[order].astype(np.uint64))
    return graph, colours


def _largest_labels(graph: sparse.csr_array) -> Array:
    """Return the largest label at each item. In a clique, that is the label between any two twins."""
    has_edges = np.diff(graph.indptr) > 0
    largest = np.zeros(len(has_edges), np.uint64)
    largest[has_edges] = np.maximum.reduceat(graph.data, graph.indptr[:-1][has_edges])
    return largest


def _induced(graph: sparse.csr_array, items: Array) -> sparse.csr_array:
    """The items must be in ascending order."""
    return graph if len(items) == graph.shape[0] else graph[items][:, items]


def _component_colours(graph: sparse.csr_array, colours: Array) -> Array:
    """Return the sum of the colours in each item's component, which tells long cycles apart."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    count, components = connected_components(graph, connection="strong")  # the graph is symmetric
    sums = np.zeros(count, np.uint64)
    np.add.at(sums, components, colours)
    return _scrambled(sums)[components]


def _walk_colours(graph: sparse.csr_array, colours: Array, length: int) -> Array:
    """Return a hash of where the walks from each item end, which shows the short cycles near it.

    All hashes are 0 if the walks are too many.
    """
    hashes = np.zeros(len(colours), np.uint64)
    steps = _last_steps(graph, length)
    if steps.sum() > MOST_WALK_STEPS:
        return hashes
    # A walk may pause, and then notes its item's colour. So walks of different lengths meet too.
    moves = sparse.csr_array(graph + sparse.dia_array(([colours | np.uint64(1)], [0]), shape=graph.shape))
    batches = np.cumsum(np.minimum(steps, len(colours))) // STEPS_AT_ONCE
    starts = np.flatnonzero(np.diff(batches, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(colours)], strict=True):
        walks = moves[start:end]
        for _ in range(length - 1):
            walks = _scrambled_graph(walks @ moves)
        hashes[start:end] = walks @ colours
    return hashes


def _last_steps(graph: sparse.csr_array, length: int) -> Array:
    """Return, for each item, a bound on the products that the last step of its walks takes."""
    pattern = sparse.csr_array((np.ones(graph.nnz, np.int64), graph.indices, graph.indptr), shape=graph.shape)
    steps = np.ones(graph.shape[0], np.int64)
    for _ in range(length):
        steps = np.minimum(steps + pattern @ steps, graph.nnz + len(steps))
    return steps
