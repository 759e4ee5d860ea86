from hypothesis import given
from hypothesis import strategies as st

from tcap_cluster._service.wheel import Wheel

MOVES = st.tuples(st.integers(0, 9), st.integers(-200, 5000) | st.none(), st.integers(-5, 900))


@given(st.lists(MOVES, max_size=40))
def test_it_agrees_with_a_dict_and_keeps_nothing_else(moves):
    now_ms, deadlines = 10_000, {}
    wheel = Wheel(now_ms)
    for key, after_ms, passed_ms in moves:
        if key in deadlines:
            wheel.remove(key, deadlines.pop(key))
        if after_ms is not None:
            deadlines[key] = now_ms + after_ms
            wheel.add(key, deadlines[key])
        now_ms += passed_ms
        assert set(wheel.due(now_ms, 99)) == {key for key in deadlines if deadlines[key] <= now_ms}
        assert len(wheel._slots) + len(wheel._near) <= len(deadlines)
