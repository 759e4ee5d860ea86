"""All or nothing within one step."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager

from tcap_cluster._service.step import Step
from tcap_instance.tcap.record import pack, unpack


@contextmanager
def savepoint(step: Step) -> Iterator[None]:
    """Put the step back as it is now, if the block raises."""
    machine, state, extras = pack(step.machine), step.need_state(), copy.deepcopy(step.extras)
    contents = copy.deepcopy(state)
    plain = (step.finish, step.finish_quality, step.quality, step.abort_cause)
    effects = step.need_effects()
    sent, opened = len(step.outgoing), len(effects.opened)
    signals, actions = len(effects.signals), len(effects.actions)
    try:
        yield
    except BaseException:
        local_tid = step.machine.local_tid  # one that was allocated meanwhile stays ours
        step.machine = unpack(step.network.engine, machine)
        step.machine.local_tid = local_tid
        step.extras = extras
        state.clear()
        state.update(contents)
        step.finish, step.finish_quality, step.quality, step.abort_cause = plain
        for child in effects.opened[opened:]:
            child.retire()
        del step.outgoing[sent:], step.outgoing_kinds[sent:]
        del effects.opened[opened:], effects.signals[signals:], effects.actions[actions:]
        raise
