"""Users' text as Grafana's identifiers and titles."""

import hashlib
import re
import unicodedata

_LONGEST_TITLE = 120  # characters; Grafana's columns hold 189 or more


def site_uid(site: str) -> str:
    """Return what the site's UIDs start with. It leaves 13 of their 40 characters to the rest."""
    plain = unicodedata.normalize("NFKD", site).encode("ascii", "ignore").decode()
    slug = "-".join(re.findall(r"[a-z0-9]+", plain.lower()))[:12].strip("-")
    digest = hashlib.sha256(site.encode()).hexdigest()[:6]
    return "-".join(filter(None, ("wodnik", slug, digest)))


def as_title(text: str) -> str:
    """Grafana expands `$name`, `[[name]]` and `{{name}}` in titles and labels, with no escape."""
    spaced = re.sub(r"([\[{])(?=\1)", r"\1 ", " ".join(text.split()))
    return spaced.replace("$", "\N{FULLWIDTH DOLLAR SIGN}")[:_LONGEST_TITLE]
