"""Chooses the point code for an outgoing message (Q.714 2.3 and 2.4)."""

from typing import Final

from tcap_instance.point_code import parse_point_code
from tcap_instance.sccp.address import decode_address
from tcap_instance.sccp.causes import ReturnCause, Undeliverable
from tcap_instance.sccp.formats import MANAGEMENT_SSN, NETWORK_SHIFT, ROUTE_ON_SSN
from tcap_instance.sccp.options import NETWORK_INDICATORS, Route, SccpOptions
from tcap_instance.sccp.states import RemoteStates

NO_REPLY: Final = -1

_MAX_REMEMBERED: Final = 4096


class _Translation:
    """A route, with its point codes parsed: the primary first."""

    def __init__(self, route: Route, bits: int) -> None:
        self.translation_type = route.translation_type
        self.numbering_plan = route.numbering_plan
        self.final = route.route_on_ssn
        self.point_codes = [parse_point_code(route.point_code, bits)]
        if route.backup_point_code is not None:
            self.point_codes.append(parse_point_code(route.backup_point_code, bits))


def _conditions(route: Route) -> int:
    return (route.translation_type is not None) + (route.numbering_plan is not None)


class Router:
    """Applies the first of these rules that fits:

    1. A message that we start goes to the point code in its called address.
    2. A message routed on its global title follows the best route that matches.
    3. A reply goes to where the peer's message came from.
    """

    def __init__(self, options: SccpOptions, states: RemoteStates) -> None:
        self._layout = options.layout
        self._states = states
        self._network = NETWORK_INDICATORS[options.network_indicator] << NETWORK_SHIFT
        self._routes: dict[tuple[int, str], list[_Translation]] = {}
        for route in sorted(options.routes, key=_conditions, reverse=True):
            same_prefix = self._routes.setdefault((route.routing_key, route.prefix), [])
            same_prefix.append(_Translation(route, options.bits))
        self._lengths = sorted({len(route.prefix) for route in options.routes}, reverse=True)
        self._remembered: dict[tuple[int, bytes], _Translation | None] = {}
        self.final = False  # whether the last choice makes the address one routed on SSN

    def choose(self, called: bytes, reply_to: int, routing_key: int) -> int:
        """The point code and network indicator to send to. Raises Undeliverable."""
        self.final = False
        on_ssn = called[0] & ROUTE_ON_SSN != 0
        if reply_to == NO_REPLY:
            point_code = self._layout.point_code(called)
            if point_code >= 0:
                return self._network | self._first_reachable([point_code], called, on_ssn)
        if not on_ssn and len(self._lengths) > 0:
            translation = self._translate(called, routing_key)
            if translation is not None:
                self.final = translation.final
                network = self._network if reply_to == NO_REPLY else reply_to & 3 << NETWORK_SHIFT
                return network | self._first_reachable(translation.point_codes, called, self.final)
        if reply_to != NO_REPLY:
            return reply_to  # it has just been heard from, whatever the tables say
        if on_ssn:
            problem = "the called address is routed on SSN, but has no point code"
            raise Undeliverable(ReturnCause.NO_TRANSLATION_FOR_NATURE, problem)
        problem = "no route matches the called global title"
        raise Undeliverable(ReturnCause.NO_TRANSLATION_FOR_ADDRESS, problem)

    def _first_reachable(self, point_codes: list[int], called: bytes, final: bool) -> int:
        ssn = self._layout.ssn(called, 0) if final else 0
        for point_code in point_codes:
            if self._states.is_reachable(point_code, ssn):
                return point_code
        primary = point_codes[0]
        if not self._states.is_accessible(primary):
            raise Undeliverable(ReturnCause.MTP_FAILURE, f"point code {primary} is inaccessible")
        if not self._states.is_reachable(primary, MANAGEMENT_SSN):
            raise Undeliverable(ReturnCause.SCCP_FAILURE, f"SCCP at point code {primary} is down")
        problem = f"subsystem {ssn} at point code {primary} is prohibited"
        raise Undeliverable(ReturnCause.SUBSYSTEM_FAILURE, problem)

    def _translate(self, called: bytes, routing_key: int) -> _Translation | None:
        key = (routing_key, called)
        if key not in self._remembered:
            if len(self._remembered) >= _MAX_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = self._best_match(called, routing_key)
        return self._remembered[key]

    def _best_match(self, called: bytes, routing_key: int) -> _Translation | None:
        title = decode_address(called, self._layout)
        if title.digits is None:
            return None
        for key in [routing_key, 0] if routing_key else [0]:
            for length in self._lengths:
                for route in self._routes.get((key, title.digits[:length]), []):
                    if route.translation_type not in (None, title.translation_type):
                        continue
                    if route.numbering_plan in (None, title.numbering_plan):
                        return route
        return None
