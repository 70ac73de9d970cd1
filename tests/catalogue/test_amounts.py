import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from eoq_framework._catalogue.amounts import formatted

NEAR_TIES = st.integers(0, 10**13).map(lambda thousandths: thousandths / 1000)


@given(
    st.lists(st.floats() | NEAR_TIES | st.floats(0, 1e7), min_size=1),
    st.sampled_from([",.1f", ",.2f", ",.3f", ".4g", ""]),
)
@example([0.0, -0.0, 0.005, 0.125, 2.675, 999.995, 999.999, 1000.0, 1_000_007.0, 1e22], ",.2f")
def test_a_column_is_formatted_as_python_would(values, spec):
    assert formatted(np.array(values), spec).to_list() == [format(v, spec) for v in values]
