"""The settings of TCAP in one network context."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

TIMEOUT_MS_MAX = 7 * 24 * 3_600_000


class TcapOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The TCAP variant, its defaults, its limits for one dialogue, and its behaviour flags."""

    variant: Annotated[
        Literal["itu", "ansi"],
        Meta(description="ITU Q.773 or ANSI T1.114. It need not match the SCCP variant."),
    ] = "itu"

    operation_class: Annotated[
        int, Meta(description="The class of an operation invoked without one.", ge=1, le=4)
    ] = 1
    invoke_timeout_ms: Annotated[
        int,
        Meta(description="The timer of an operation invoked without one.", ge=1, le=TIMEOUT_MS_MAX),
    ] = 5_000
    reject_timeout_ms: Annotated[
        int,
        Meta(
            description="How long a result or an error can still be rejected (Wait for Reject).",
            ge=1,
            le=TIMEOUT_MS_MAX,
        ),
    ] = 1_000
    idle_timeout_ms: Annotated[
        int,
        Meta(
            description="How long a dialogue may go without a message; 0 for ever.",
            ge=0,
            le=TIMEOUT_MS_MAX,
        ),
    ] = 300_000
    abort_on_idle: Annotated[
        bool, Meta(description="Abort an idle dialogue. If false, only warn, once a timeout.")
    ] = True

    max_invokes: Annotated[
        int, Meta(description="Our invocations in progress in one dialogue.", ge=1, le=255)
    ] = 128
    max_pending_components: Annotated[
        int, Meta(description="Components of one dialogue that wait to be sent.", ge=1, le=4096)
    ] = 256
    max_message_octets: Annotated[
        int,
        Meta(
            description="The longest TCAP message, sent or received. One that is sent must also "
            "fit what SCCP carries between its addresses.",
            ge=64,
            le=65_535,
        ),
    ] = 3_952

    invoke_timer: Annotated[
        bool, Meta(description="Time invocations. If false, none is cancelled by a timer.")
    ] = True
    invoke_as_result: Annotated[
        bool, Meta(description="A linked Invoke (Last) concludes the operation it is linked to.")
    ] = False
    unsolicited_results: Annotated[
        bool, Meta(description="Deliver a result or error that matches no invocation.")
    ] = False
    any_unidirectional_component: Annotated[
        bool, Meta(description="Let a Unidirectional carry more than invokes of class 4.")
    ] = False
    keep_sent_address: Annotated[
        bool, Meta(description="Keep our Begin's called address, whoever answers it.")
    ] = False
    keep_translation_type: Annotated[
        bool, Meta(description="Take the responder's address, but keep our translation type.")
    ] = False
    send_protocol_version: Annotated[
        bool, Meta(description="State the protocol version in dialogue portions.")
    ] = True
    abort_on_user_error: Annotated[
        bool, Meta(description="Abort a dialogue when an exception escapes its handler.")
    ] = True
    check_originating_tid: Annotated[
        bool, Meta(description="Refuse a Continue whose originating TID is not the peer's.")
    ] = False
