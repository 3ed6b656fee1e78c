import pytest

from wodnik_connectors.delivery import seconds_to_wait


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Fri, 31 Dec 1999 23:59:59 GMT", 0),  # both examples are RFC 9110's
        ("Fri, 31 Dec 2999 23:59:59 GMT", 3_600),
        ("999999", 3_600),
        ("soon", None),
        (None, None),
    ],
)
def test_retry_after_is_seconds_or_a_date_and_at_most_an_hour(header, seconds):
    assert seconds_to_wait(header) == seconds
