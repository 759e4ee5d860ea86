"""A worker's part of a dialogue's record, and the one way in which it changes."""

from typing import Final

from tcap_cluster._api.dialogue import Dialogue, seal_early
from tcap_cluster._remote.messages import Refusal, RefusalCode, Reply, Request
from tcap_instance.tcap.errors import LimitError, RequestError

# The keys of `Dialogue.state`
_REVISION: Final = "revision"
_STATE: Final = "state"


def revision_of(dialogue: Dialogue) -> int:
    """How many replies and requests have been applied to it."""
    return int(dialogue.state.get(_REVISION, 0))


def state_of(dialogue: Dialogue) -> bytes:
    """The worker's state: JSON, exactly as it was written."""
    return bytes(dialogue.state.get(_STATE, b"null"))


def apply_reply(dialogue: Dialogue, reply: Reply, idle_timeout_ms: int) -> None:
    """Do all that a worker asks. Or do none of it, and raise Refusal."""
    revision = revision_of(dialogue)
    if isinstance(reply, Request) and reply.revision not in (None, revision):
        problem = f"the dialogue is at revision {revision}, not {reply.revision}"
        raise Refusal(RefusalCode.STALE, problem)
    where = "before the first action"
    try:
        with dialogue.atomic():
            if not revision and dialogue.is_open:
                dialogue.idle_timeout_ms = idle_timeout_ms
            dialogue.state[_REVISION] = revision + 1
            if len(reply.state):
                dialogue.state[_STATE] = bytes(reply.state)
            for index, action in enumerate(reply.actions):
                where = f"actions[{index}]"
                action.apply(dialogue)
            # Left until the handler returns, a message or a state too large would be fatal.
            where = "after the last action"
            seal_early(dialogue)
    except LimitError as error:
        raise Refusal(RefusalCode.LIMIT, f"{where}: {error}") from None
    except (RequestError, ValueError) as error:
        raise Refusal(RefusalCode.INVALID, f"{where}: {error}") from None
