"""A USSD menu. All that it remembers is in `dialogue.state`, so any node can show the next screen.

The phone's processUnstructuredSS-Request stays open for the whole session. Each menu is an
unstructuredSS-Request of ours, and the last screen is the result of the phone's request.
"""

from examples.common import gsm_map
from examples.common.gsm_map import PROCESS_USSD_REQUEST, USSD_REQUEST, Ussd
from tcap_cluster import (
    Application,
    Begin,
    Cancel,
    Dialogue,
    Invoke,
    OperationError,
    Reject,
    Result,
    ReturnError,
)

# A screen's text and its options. An option is a label, and the screen that it leads to.
SCREENS: dict[str, tuple[str, list[tuple[str, str]]]] = {
    "main": ("Welcome", [("Roaming prices", "zones"), ("Data bundles", "bundles")]),
    "zones": ("Where to?", [("Europe", "europe"), ("Elsewhere", "elsewhere"), ("Back", "main")]),
    "europe": ("Calls from Europe cost the same as at home.", []),
    "elsewhere": ("Calls from elsewhere cost £1 a minute.", []),
    "bundles": ("How much?", [("1 GB", "period"), ("10 GB", "period"), ("Back", "main")]),
    "period": ("{bundles} for how long?", [("a week", "offer"), ("a month", "offer")]),
    "offer": ("For {bundles} for {period}, text DATA to 100.", []),
}

app = Application()


@app.on(Begin)
def check_context(dialogue: Dialogue, begin: Begin) -> None:
    if begin.context is None:
        dialogue.abort()  # MAP version 1, which has no menus
    elif begin.context != gsm_map.NETWORK_USSD_V2:
        dialogue.refuse(gsm_map.NETWORK_USSD_V2)


@app.operation(PROCESS_USSD_REQUEST)
def dialled(dialogue: Dialogue, invoke: Invoke, request: Ussd) -> None:
    if request.text() is None:
        dialogue.end()
        raise OperationError(gsm_map.UNKNOWN_ALPHABET)
    dialogue.state.update(request=invoke.invoke_id, chosen={})
    show(dialogue, "main")


@app.result(USSD_REQUEST)
def pressed(dialogue: Dialogue, result: Result, keys: Ussd) -> None:
    screen = dialogue.state["screen"]
    options = {str(number): option for number, option in enumerate(SCREENS[screen][1], 1)}
    if (option := options.get(keys.text() or "")) is None:
        show(dialogue, screen, "No such option.\n")
    else:
        label, following = option
        dialogue.state["chosen"][screen] = label
        show(dialogue, following)


@app.on(Cancel)
@app.on(ReturnError)
@app.on(Reject)
def give_up(dialogue: Dialogue, failure: object) -> None:
    """The subscriber has walked away, or the phone cannot show the menu."""
    dialogue.end()


def show(dialogue: Dialogue, screen: str, warning: str = "") -> None:
    if not dialogue.is_open:
        return  # the phone hung up in the same message
    title, options = SCREENS[screen]
    lines = [warning + title.format_map(dialogue.state["chosen"])]
    lines += [f"{number} {label}" for number, (label, _) in enumerate(options, 1)]
    text = Ussd.saying("\n".join(lines))
    if options:
        dialogue.state["screen"] = screen
        dialogue.invoke(USSD_REQUEST, text)
    else:
        dialogue.result(dialogue.state["request"], text, code=PROCESS_USSD_REQUEST)
        dialogue.end()
