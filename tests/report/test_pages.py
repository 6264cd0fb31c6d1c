import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import netmtp
from netmtp import questions, report


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def page(analysis, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    report.write_report(analysis, path, shift=1.5, code="</pre><script>")
    return Page(path.read_text("utf-8"))


def test_a_report_has_every_part_with_the_answer_and_warnings_first(page):
    order = ["by an estimated", "95% interval", "Do not rely", "Beyond the support"]
    order += ["A correct network", "hidden confounder", "How would", "Mean under the policy"]
    order += ["simultaneous", "linear regression", "robustness value", "held-out risk"]
    order += ["References", "SHA-256"]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)


def test_a_report_of_an_analysis_describes_the_study_and_states_the_methods(analysis, page):
    assert netmtp.paper.describe(analysis).caption in page.text
    assert netmtp.paper.methods(analysis.result(1.5)).text in page.text


def test_a_report_fetches_nothing(page):
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not re.search(r"url\(|@import", page.text)


def test_users_text_stays_text(page):
    assert not page.tags & {"script", "b", "i"}
    for name in ("<script>y</script>", "{{ 6*7 }}人", "</pre><script>"):
        assert name in page.text
    images = [link.partition(",")[2] for link in page.links if "svg" in link]
    drawn = ["".join(ElementTree.fromstring(base64.b64decode(i)).itertext()) for i in images]
    assert len(drawn) == 15  # Six of the nine plots are drawn again for a phone.
    assert "Change in mean <script>y</script>" in drawn[0]
    assert any(r"$\oops$ & <b>" in text for text in drawn)


@pytest.mark.slow
def test_a_saved_result_gives_the_same_report(result, tmp_path):
    result.save(tmp_path / "saved")
    report.write_report(result, tmp_path / "first.html")
    report.write_report(netmtp.load_result(tmp_path / "saved"), tmp_path / "second.html")
    assert (tmp_path / "first.html").read_bytes() == (tmp_path / "second.html").read_bytes()


def test_questions_that_do_not_apply_are_left_out(analysis, tmp_path):
    alone = analysis.using(targeting="plugin").workflow.prepare(analysis.study.with_network(None))
    report.write_report(alone, tmp_path / "r.html", shift=lambda exposure, data: exposure + 0.1)
    text = Page((tmp_path / "r.html").read_text("utf-8")).text
    assert "no valid interval" in text
    assert not re.search(r"Effect curve|Direct and spillover|Degrees|\bnan\b", text)


def test_a_refused_report_leaves_the_old_file(analysis, result, tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    for source, options in ((analysis, {}), (result, {"shift": 1}), (result, {"answers": [1]})):
        with pytest.raises(netmtp.InputError):
            report.write_report(source, path, **options)
    assert path.read_text() == "old"


def test_notebook_displays_keep_text_as_text(analysis, result):
    for shown in (result, questions.subgroups(analysis, 0.2, "group")):
        page = Page(shown._repr_html_())
        assert shown.question in page.text
        assert not page.tags & {"script", "i"}
