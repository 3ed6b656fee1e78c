"""The keys under [web]."""

from pydantic import Field, StrictInt

from wodnik.site.keys import Section


class WebSettings(Section):
    port: StrictInt = Field(default=8080, ge=0, le=65_535)
