"""Numbering the distinct names in a long array, such as its satellites."""

import numpy as np

from processing.numerics.arrays import Integers, Strings

_BITS_PER_CHARACTER = 21  # enough for all of Unicode, and three fit into one integer


def numbered_names(names: Strings) -> tuple[Strings, Integers]:
    """Returns the distinct names in order, and each element's index among them.

    Names of three characters are sorted as whole numbers, which is several times as fast as sorting texts.
    """
    if names.dtype != "U3":
        return np.unique(names, return_inverse=True)
    characters = np.ascontiguousarray(names).view(np.uint32).reshape(-1, 3)
    keys = np.zeros(len(names), np.int64)
    for character in characters.T:
        keys = (keys << _BITS_PER_CHARACTER) + character
    distinct_keys = np.unique(keys)
    index = np.searchsorted(distinct_keys, keys)
    an_element_of_each = np.zeros(len(distinct_keys), np.int64)
    an_element_of_each[index] = np.arange(len(names))
    return names[an_element_of_each], index
