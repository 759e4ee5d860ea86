"""Why a component is rejected or a dialogue aborted, in words that serve ITU and ANSI alike."""

from enum import StrEnum, auto


class Problem(StrEnum):
    """The problem that a Reject names (Q.772 3.8)."""

    UNRECOGNIZED_COMPONENT = auto()
    MISTYPED_COMPONENT = auto()
    BADLY_STRUCTURED_COMPONENT = auto()
    INCORRECT_COMPONENT_CODING = auto()

    DUPLICATE_INVOKE_ID = auto()
    UNRECOGNIZED_OPERATION = auto()
    MISTYPED_ARGUMENT = auto()
    RESOURCE_LIMITATION = auto()
    INITIATING_RELEASE = auto()
    UNRECOGNIZED_LINKED_ID = auto()
    LINKED_RESPONSE_UNEXPECTED = auto()
    UNEXPECTED_LINKED_OPERATION = auto()

    RESULT_UNRECOGNIZED_INVOKE_ID = auto()
    RESULT_UNEXPECTED = auto()
    MISTYPED_RESULT = auto()

    ERROR_UNRECOGNIZED_INVOKE_ID = auto()
    ERROR_RESPONSE_UNEXPECTED = auto()
    UNRECOGNIZED_ERROR = auto()
    UNEXPECTED_ERROR = auto()
    MISTYPED_ERROR_PARAMETER = auto()

    TRANSACTION_PORTION = auto()  # how a peer of T1.114-1988 reports what others abort for
    UNKNOWN = auto()  # a code that the standard does not define


class RejectSource(StrEnum):
    """Who rejected a component."""

    LOCAL = auto()  # TC-L-REJECT: this stack, one of the peer's components
    REMOTE = auto()  # TC-R-REJECT: the peer's stack, one of ours
    USER = auto()  # TC-U-REJECT: the peer's application, one of ours


class AbortCause(StrEnum):
    """Why a dialogue was aborted. The first three are a user's; the rest are TC-P-ABORT."""

    USER = auto()
    CONTEXT_NOT_SUPPORTED = auto()
    DIALOGUE_REFUSED = auto()

    UNRECOGNIZED_MESSAGE_TYPE = auto()
    UNRECOGNIZED_TID = auto()
    BADLY_FORMATTED_TRANSACTION_PORTION = auto()
    INCORRECT_TRANSACTION_PORTION = auto()
    RESOURCE_LIMITATION = auto()

    ABNORMAL_DIALOGUE = auto()
    NO_COMMON_DIALOGUE_PORTION = auto()

    PERMISSION_TO_RELEASE_PROBLEM = auto()
    UNRECOGNIZED_DIALOGUE_PORTION_ID = auto()
    BADLY_STRUCTURED_DIALOGUE_PORTION = auto()
    MISSING_DIALOGUE_PORTION = auto()
    INCONSISTENT_DIALOGUE_PORTION = auto()

    IDLE_TIMEOUT = auto()
    UNKNOWN = auto()  # a code that the standard does not define


USER_CAUSES = (AbortCause.USER, AbortCause.CONTEXT_NOT_SUPPORTED, AbortCause.DIALOGUE_REFUSED)

# The component that a problem is about.
GENERAL, INVOKE, RESULT, ERROR = range(4)
_STACK, _USER = RejectSource.REMOTE, RejectSource.USER

# Problem: what it is about, who finds it (Q.772 3.8), and its specifier in Q.773 and in T1.114.3.
PROBLEMS: dict[Problem, tuple[int, RejectSource, int | None, int | None]] = {
    Problem.UNRECOGNIZED_COMPONENT:        (GENERAL, _STACK, 0, 1),
    Problem.MISTYPED_COMPONENT:            (GENERAL, _STACK, 1, 2),
    Problem.BADLY_STRUCTURED_COMPONENT:    (GENERAL, _STACK, 2, 3),
    Problem.INCORRECT_COMPONENT_CODING:    (GENERAL, _STACK, None, 4),
    Problem.DUPLICATE_INVOKE_ID:           (INVOKE, _USER, 0, 1),
    Problem.UNRECOGNIZED_OPERATION:        (INVOKE, _USER, 1, 2),
    Problem.MISTYPED_ARGUMENT:             (INVOKE, _USER, 2, 3),
    Problem.RESOURCE_LIMITATION:           (INVOKE, _USER, 3, None),
    Problem.INITIATING_RELEASE:            (INVOKE, _USER, 4, None),
    Problem.UNRECOGNIZED_LINKED_ID:        (INVOKE, _STACK, 5, 4),
    Problem.LINKED_RESPONSE_UNEXPECTED:    (INVOKE, _USER, 6, None),
    Problem.UNEXPECTED_LINKED_OPERATION:   (INVOKE, _USER, 7, None),
    Problem.RESULT_UNRECOGNIZED_INVOKE_ID: (RESULT, _STACK, 0, 1),
    Problem.RESULT_UNEXPECTED:             (RESULT, _STACK, 1, 2),
    Problem.MISTYPED_RESULT:               (RESULT, _USER, 2, 3),
    Problem.ERROR_UNRECOGNIZED_INVOKE_ID:  (ERROR, _STACK, 0, 1),
    Problem.ERROR_RESPONSE_UNEXPECTED:     (ERROR, _STACK, 1, 2),
    Problem.UNRECOGNIZED_ERROR:            (ERROR, _USER, 2, 3),
    Problem.UNEXPECTED_ERROR:              (ERROR, _USER, 3, 4),
    Problem.MISTYPED_ERROR_PARAMETER:      (ERROR, _USER, 4, 5),
    Problem.TRANSACTION_PORTION:           (GENERAL, _STACK, None, None),
    Problem.UNKNOWN:                       (GENERAL, _STACK, None, None),
}  # fmt: skip

# A problem code is its type times 256 plus its specifier. ANSI counts the types from 1.
ITU_PROBLEM_CODES = {
    problem: about << 8 | specifier
    for problem, (about, _, specifier, _) in PROBLEMS.items()
    if specifier is not None
}
ANSI_PROBLEM_CODES = {
    problem: (about + 1) << 8 | specifier
    for problem, (about, _, _, specifier) in PROBLEMS.items()
    if specifier is not None
}

ITU_CAUSE_CODES = {
    AbortCause.UNRECOGNIZED_MESSAGE_TYPE: 0,
    AbortCause.UNRECOGNIZED_TID: 1,
    AbortCause.BADLY_FORMATTED_TRANSACTION_PORTION: 2,
    AbortCause.INCORRECT_TRANSACTION_PORTION: 3,
    AbortCause.RESOURCE_LIMITATION: 4,
}
ANSI_CAUSE_CODES = {
    AbortCause.UNRECOGNIZED_MESSAGE_TYPE: 1,
    AbortCause.INCORRECT_TRANSACTION_PORTION: 2,
    AbortCause.BADLY_FORMATTED_TRANSACTION_PORTION: 3,
    AbortCause.UNRECOGNIZED_TID: 4,
    AbortCause.PERMISSION_TO_RELEASE_PROBLEM: 5,
    AbortCause.RESOURCE_LIMITATION: 6,
    AbortCause.UNRECOGNIZED_DIALOGUE_PORTION_ID: 7,
    AbortCause.BADLY_STRUCTURED_DIALOGUE_PORTION: 8,
    AbortCause.MISSING_DIALOGUE_PORTION: 9,
    AbortCause.INCONSISTENT_DIALOGUE_PORTION: 10,
}
