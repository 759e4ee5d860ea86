"""Local transaction IDs: their layout, and the order in which a range issues them."""

from collections.abc import Container
from typing import Final

TID_OCTETS_MAX: Final = 4  # Q.773 4.2.1.3


class TidLayout:
    """`sequence | reference | instance`; with `instance_high`, the instance number comes first.

    Sequence and reference together form the serial number, which a range counts up.
    """

    def __init__(
        self, sequence_bits: int, reference_bits: int, instance_bits: int, instance_high: bool
    ) -> None:
        serial_bits = sequence_bits + reference_bits
        self.octets = (serial_bits + instance_bits + 7) // 8
        self.instances = 1 << instance_bits
        self.references = 1 << reference_bits
        self.serials = 1 << serial_bits
        self._instance_shift = serial_bits if instance_high else 0
        self._serial_shift = 0 if instance_high else instance_bits

    def compose(self, instance: int, serial: int) -> int:
        return instance << self._instance_shift | serial << self._serial_shift

    def instance_of(self, tid: int) -> int:
        return tid >> self._instance_shift & (self.instances - 1)

    def to_wire(self, tid: int) -> bytes:
        return tid.to_bytes(self.octets, "big")


class TidAllocator:
    """Issues the TIDs of one range in turn, so that each rests for a whole cycle of serials.

    `position` is replicated: a new owner goes on where the last one stopped.
    """

    def __init__(self, layout: TidLayout, instance: int, position: int) -> None:
        self._layout = layout
        self._instance = instance
        self.position = position % layout.serials

    def allocate(self, in_use: Container[int]) -> int:
        """The next TID that is not in use, or -1 if all are."""
        layout = self._layout
        for _ in range(layout.serials):
            tid = layout.compose(self._instance, self.position)
            self.position = (self.position + 1) & (layout.serials - 1)
            if tid not in in_use:
                return tid
        return -1
