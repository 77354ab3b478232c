"""A binary heap in two arrays. Numba's own sorting would take longer to compile than the search that uses it."""

from dpsc.support.arrays import Floats, Ints
from dpsc.support.kernels import in_place


@in_place
def sift_down(keys: Floats, items: Ints, size: int, at: int) -> None:
    """Restore the heap below `at`. The least key is on top."""
    key, item = keys[at], items[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = key, item


@in_place
def heapify(keys: Floats, items: Ints, size: int) -> None:
    for at in range(size // 2 - 1, -1, -1):
        sift_down(keys, items, size, at)


@in_place
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Take the top item off. The heap is then one shorter."""
    top: int = items[0]
    keys[0], items[0] = keys[size - 1], items[size - 1]
    sift_down(keys, items, size - 1, 0)
    return top
