from html.parser import HTMLParser

import pytest

from tcap_cluster._lab import html_report, terminal
from tcap_cluster._lab.outcome import Fault, Outcome, Point, Report
from tcap_cluster._lab.workload import Latency

MARKUP = "<script>[red]\x1b[2J"


def failure(timeline):
    fault = Fault(
        action="kill -9 a",
        victim="a",
        planned=False,
        at_ms=150,
        until_ms=160,
        dialogues_open=2000,
        survived=1999,
        lost=1,
        successor=MARKUP,
        takeover_ms=21.4,
        longest_silence_ms=8.0,
    )
    return Outcome(
        scenario="crash",
        description="kill an owner",
        passed=False,
        breaches=[MARKUP],
        evidence=[MARKUP],
        notes=[],
        faults=[fault],
        dialogues_completed=9000,
        dialogues_lost=1,
        begins_refused=0,
        requests=40_000,
        wrong_replies=0,
        duplicate_replies=0,
        requests_lost_in_flight=3,
        replies_in_doubt=2,
        latency=Latency(9000, 900, 2000, 4000, 1_500_000),
        timeline=timeline,
    )


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.elements = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))


@pytest.mark.parametrize("timeline", [[], [Point(100, 0, 0, 0)]], ids=["empty", "silent"])
def test_a_drill_without_any_reply_still_gets_its_page(timeline):
    assert "Drills: <span" in html_report.render(Report(False, "1.0", [failure(timeline)] * 2))


def test_the_page_fetches_and_runs_nothing_and_shows_a_silence_as_a_gap():
    timeline = [Point(100, 2000, 900, 4000), Point(200, 0, 0, 0), Point(300, 4000, 1000, 90_000)]
    page = Page(html_report.render(Report(False, "1.0", [failure(timeline)])))
    assert not [each for each in page.elements if each[0] in ("script", "link") or "src" in each[1]]
    lines = [attributes["d"] for tag, attributes in page.elements if tag == "path"]
    assert [line.count("M") for line in lines] == [1, 2, 2]


def test_the_terminal_shows_foreign_text_as_text(capsys):
    terminal.print_outcome(failure([]))
    printed = capsys.readouterr().out
    assert "\x1b[2J" not in printed
    assert r" crash: <script>[red]\x1b[2J" in printed
    assert "5 (requests 3, replies 2)" in printed
