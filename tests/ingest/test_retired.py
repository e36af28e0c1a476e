import pytest

from radarval.ingest.extraction import beat_lists, reference_rates
from radarval.ingest.formats import open_file
from radarval.ingest.reader_support.options import ReaderOptions


def test_the_released_readers_of_beats_and_rates_still_choose_their_own_channel(tmp_path):
    path, options = tmp_path / "log.csv", ReaderOptions()
    path.write_text("time_s,rr_ms,heart_rate\n0.8,800,75\n1.8,1000,60\n2.4,600,100\n")
    channels = open_file(path, options)[1].channels
    with pytest.warns(DeprecationWarning, match="has moved"):
        listed_beats, rate_series = beat_lists.listed_beats, reference_rates.rate_series
    name, beats, _, notes = listed_beats(path, channels, options)
    assert (name, beats.times_s.tolist(), notes) == ("rr_ms", pytest.approx([0, 0.8, 1.8, 2.4]), ())
    name, rates, start, _ = rate_series(path, channels, options, role="heart_rate")
    assert (name, rates.rates_bpm.tolist(), start.seconds) == ("heart_rate", [75, 60, 100], 0.8)
