import pytest

from config import quantities as q
from config.problems import BadValueError


@pytest.mark.parametrize(
    ("parse", "texts", "value"),
    [
        (
            q.AMPERE.parse,
            ["100uA", "100 µA", "100 \u03bcA", "0.1 mA", "0,1 mA", "1e-4 A", "100 UA", "100\u00a0uA"],
            1e-4,
        ),
        (q.parse_ohms, ["20k", "20 kΩ", "20 k\u2126", "20K", "20 kOhm", "20 k ohms", "20000", "0.02 MΩ"], 2e4),
        (q.parse_ohms, ["4k7", "4.7k"], 4700),
        (q.parse_celsius, ["165 °C", "165C", "165 c", "165 ºC", "165 ℃", "165 degC", "438.15 K", "329 °F"], 165),
        (q.parse_celsius, ["-55 C", "−55 °C"], -55),
        (q.VOLT.parse, ["600 V", "600v", "0.6 kV", "600 VDC", "600 volts"], 600),
        (q.FARAD.parse, ["4.7 uF", "4700 nF", "4,7µF", "4.7uf"], 4.7e-6),
        (q.METRE.parse, ["2.49 um", "2490 nm"], 2.49e-6),
        (q.parse_seconds, ["90 min", "1.5 h", "1h30min", "1 h 30 min", "5400s", "1.5 Hours", "5.4e3 s"], 5400),
        (q.parse_seconds, ["0", "0 s"], 0),
        (lambda text: q.parse_bias(text).volts(16), ["4.5 Vr", "4.5VR", "4.5 x Vr", "72 V"], 72),
        (q.parse_celsius_difference, ["2 C", "±2 °C", "2 K", "3.6 F"], 2),
    ],
)
def test_every_spelling_gives_the_same_value(parse, texts, value):
    assert [parse(text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (q.AMPERE.parse, "100", "no unit"),
        (q.AMPERE.parse, "100 MA", "known unit"),
        (q.AMPERE.parse, "100 V", "known unit"),
        (q.AMPERE.parse, "nan A", "not a current"),
        (q.AMPERE.parse, "1e999 A", "too large"),
        (q.parse_ohms, "20 mΩ", "known unit"),
        (q.parse_ohms, "10³", "not a resistance"),
        (q.parse_celsius, "165", "no unit"),
        (q.parse_bias, "4.5", "no unit"),
        (q.parse_seconds, "40", "no unit"),
        (q.parse_seconds, "5 m", "known unit"),
        (q.parse_seconds, "1,000 h", "thousands or decimals"),
        (q.parse_seconds, "1 000 h", "not a duration"),
    ],
)
def test_what_could_be_misread_is_refused(parse, text, cause):
    with pytest.raises(BadValueError, match=cause):
        parse(text)
