"""The uncertain inputs, in the words that a dig plan uses for them."""

from collections.abc import Sequence

import numpy as np

from piperel.reliability.basics.arrays import Floats

NO_INPUT = "none"  # nothing that is uncertain changes the outcome
_WORDS = {
    "depth_error": "depth sizing",
    "length_error": "length sizing",
    "dent_error": "dent sizing",
    "depth_growth": "growth rate",
    "defect_model_error": "model error",
}


def most_important(variables: Sequence[str], shares: Floats) -> list[str]:
    """For each row of shares [defect, variable], the input with the largest. Variables of one name count together.

    >>> most_important(["depth_error", "model_error", "defect_model_error"], np.array([[0.4, 0.3, 0.3]]))
    ['model error']
    """
    bare = [variable.partition("_mm")[0] for variable in variables]
    names, place = np.unique([NO_INPUT, *(_WORDS.get(one, one.replace("_", " ")) for one in bare)], return_inverse=True)
    totals = np.column_stack([np.full(len(shares), 1e-9), np.nan_to_num(shares)]) @ np.eye(len(names))[place]
    return [str(name) for name in names[totals.argmax(axis=1)]]
