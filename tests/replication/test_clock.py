from tcap_replication.clock import Clock


class Monotonic:
    microseconds = 0

    def __call__(self):
        return self.microseconds * 1000


def synchronized():
    """The store is 5 s ahead, which a round trip of 200 µs has shown."""
    monotonic = Monotonic()
    clock = Clock(monotonic)
    monotonic.microseconds = 200
    clock.observe(5_000_100, asked_us=0)
    return monotonic, clock


def test_the_first_reading_is_taken_to_be_from_the_middle_of_its_round_trip():
    assert synchronized()[1].store_us() == 5_000_200


def test_a_slow_reply_does_not_move_the_clock():
    monotonic, clock = synchronized()
    monotonic.microseconds = 900_000
    clock.observe(5_001_100, asked_us=1000)
    assert clock.store_us() == 5_900_000


def test_it_follows_a_store_whose_clock_has_jumped():
    monotonic, clock = synchronized()
    monotonic.microseconds = 1200
    clock.observe(2_000_000, asked_us=1000)
    assert 2_000_000 <= clock.store_us() <= 2_000_200
