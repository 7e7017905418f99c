import pytest


def test_summary_gives_the_signals_with_units(make_result):
    lines = str(make_result(("", "not significant"))).splitlines()
    assert lines[1] == "2000 samples every 20 s; 0.025 to 25 mHz; robust recipe"
    assert lines[2] == "1 signal at a false-alarm probability of 0.01:"
    assert lines[4].split()[:3] == ["mHz", "mHz", "s"]
    assert lines[5].split()[:4] == ["f1", "6.25000", "0.0005", "160.000"]


@pytest.mark.parametrize("view", [str, lambda result: result._repr_html_()])
def test_summary_says_when_only_the_phase_keeps_a_peak_out(make_result, view):
    text = " ".join(view(make_result(("phase",))).split())
    assert "No signal" in text
    assert "Only the phase keeps a significant peak, at 8.325 mHz" in text
    assert "expected_phase=None" in text
    assert "expected_phase" not in view(make_result(("", "only in x", "alias")))


@pytest.mark.parametrize(
    "options", [{}, {"groups": (1, 0)}, {"groups": (3, 4)}, {"align": "index"}]
)
def test_summaries_stay_short(make_result, options):
    result = make_result([""] * 300, **options)
    lines = str(result).splitlines()
    assert len(lines) < 30
    assert max(map(len, lines)) <= 88
    assert "280 more" in lines[-1]
    assert ("phase_err" in lines[3]) == (options in ({}, {"groups": (3, 4)}))
    assert result._repr_html_().count("<tr>") == 22
    assert repr(result) == (
        "<CrossPeriodogramResult: 1000 frequencies, 0.025 to 25 mHz, 300 signals>"
    )


def test_no_peaks_and_no_units(make_result):
    text = str(make_result((), unit=None))
    assert text.endswith("No signal at a false-alarm probability of 0.01.")


def test_labels_stay_text(make_result):
    result = make_result()
    result.meta["labels"] = ["<b>A&B</b>", "two\nlines"]
    assert "&lt;b&gt;A&amp;B&lt;/b&gt; against two lines" in result._repr_html_()
