"""The keys under [web]."""

import re
from ipaddress import ip_address
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictInt, model_validator

from wodnik.site.keys import FileName, Section

_NAME = re.compile(r"[a-z0-9_-]+(\.[a-z0-9_-]+)*")


def _address(text: str) -> str:
    try:
        return str(ip_address("127.0.0.1" if text == "localhost" else text))
    except ValueError:
        raise ValueError(
            'give an IP address of this machine, or "0.0.0.0" for all. Host names go in `names`.'
        ) from None


def _name(text: str) -> str:
    if not _NAME.fullmatch(name := text.lower().removesuffix(".")):
        raise ValueError('give a host name alone, such as "twin.example.org", without a port.')
    return name


class WebSettings(Section):
    host: Annotated[str, AfterValidator(_address)] = "127.0.0.1"
    port: StrictInt = Field(default=8080, ge=0, le=65_535)
    names: tuple[Annotated[str, AfterValidator(_name)], ...] = ()
    certificate_file: FileName | None = None
    key_file: FileName | None = None

    @property
    def is_on_loopback(self) -> bool:
        return ip_address(self.host).is_loopback

    @model_validator(mode="after")
    def _uses_its_key(self) -> Self:
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs the certificate_file that it belongs to.")
        return self
