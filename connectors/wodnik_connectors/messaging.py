"""E-mail, chat and the other services of Apprise. Its URLs hold passwords."""

import logging
import re
from functools import lru_cache
from typing import Any, Literal

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from wodnik_connectors.delivery import UnavailableError
from wodnik_connectors.errors import InputError

Tone = Literal["info", "success", "warning", "failure"]
_REMEMBERED = 1_000  # messages

# Both quote URLs and replies. What went wrong is told by the errors raised here.
for _library in ("apprise", "urllib3"):
    logging.getLogger(_library).propagate = False


class MessageService:
    def __init__(self, url: str) -> None:
        asset = AppriseAsset(
            app_id="Wodnik",
            app_desc="Wodnik",
            app_url="",
            image_url_mask="",
            image_url_logo="",
            interpret_emojis=False,
            async_mode=False,
        )
        self._apprise = Apprise(asset=asset)
        if not self._apprise.add(url.strip()):
            raise InputError(
                "Apprise cannot use this URL. Write it like "
                '"mailtos://user:password@example.org?to=duty@example.org", with any "@", "/" or '
                '"#" in the password percent-encoded.'
            )
        if len(self._apprise) > 1:
            # Trying again for one of them would repeat the message to the others.
            raise InputError("There is more than one URL. Give each a [notify] table of its own.")
        self._served = lru_cache(_REMEMBERED)(lambda _message_id: set[str]())

    def send(self, title: str, body: str, *, tone: Tone, message_id: str) -> None:
        """Send plain text, which Apprise escapes for each service. Raises UnavailableError."""
        # Apprise recalls whom it has served only within one call. With one bad address, each
        # further try would bring all the others the same message.
        served = self._served(message_id)
        before = set(served)
        service: Any = self._apprise[0]
        service.is_delivered = lambda recipient, *_, **__: repr(recipient) in before
        service.mark_delivered = lambda recipient, *_, **__: served.add(repr(recipient))
        result = self._apprise.notify(
            body, " ".join(title.split()), NotifyType(tone), body_format=NotifyFormat.TEXT
        )
        if not result:
            logged = " ".join(entry.message for entry in result.logs())
            status = re.search(r"\berror=([1-5]\d\d)\b", logged)
            raise UnavailableError(
                f"The service did not take it{f' (HTTP {status[1]})' if status else ''}. "
                "For the cause, try its URL with `apprise -vv --body test URL`."
            )
