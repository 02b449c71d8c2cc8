"""Random links and distributions, edge cases included."""

from hypothesis import strategies as st

from megn_lib import Link, Span

spans = st.builds(
    Span,
    length_km=st.floats(20, 120),
    loss_db_per_km=st.just(0.0) | st.floats(0.1, 0.3),
    dispersion_ps_per_nm_km=st.just(0.0) | st.floats(-20, 20),
    gamma_per_w_km=st.floats(0.5, 2),
)

links = st.builds(
    Link,
    symbol_rate_gbd=st.floats(8, 40),
    spans=st.lists(spans, min_size=1, max_size=3) | spans.map(lambda span: [span] * 3),
    roll_off=st.sampled_from([0, 0.05, 1]) | st.floats(0.1, 0.9),
)


@st.composite
def compositions(draw, length):
    amplitudes = draw(st.lists(st.integers(0, 3), min_size=length, max_size=length))
    return [amplitudes.count(amplitude) for amplitude in range(4)]
