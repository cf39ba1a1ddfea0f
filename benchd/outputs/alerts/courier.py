"""The child process that holds apprise: a line in for each message, and its outcome out.

apprise weighs about 37 MB and logs URLs, so the daemon never imports it. This file is run by
its path and imports nothing of benchd.
"""

import faulthandler
import json
import logging
import re
import sys
from typing import Any

_LONGEST_SEND = 90.0
# apprise escapes bodies for HTML and Markdown, but not titles, mentions or e-mail's encoded words.
_ACTIVE = re.compile(r"(?<![\w.])@(?=[\w&!])|\](?=\()|=(?=\?)")
_TAG = re.compile(r"<(?=[\w/!@#])")


def inert(text: str) -> str:
    """The same to the eye, with a zero-width space inside whatever a service would act on."""
    return _ACTIVE.sub("\\g<0>\u200b", text)


class _Reasons(logging.Handler):
    """Picks the cause of a failure out of apprise's log, and never a word of the log itself."""

    _KNOWN = (
        ("refused", "the connection was refused"),
        ("timed out", "it did not answer in time"),
        ("certificate", "its TLS certificate is not trusted"),
        ("authentication", "the login was refused"),
        ("not known|name resolution|getaddrinfo", "its host name was not found"),
    )

    def __init__(self) -> None:
        super().__init__()
        self.reason = ""

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if status := re.search(r"error=([1-5]\d\d)\b", text):
            self.reason = f"it answered HTTP {status[1]}"
        elif not self.reason and re.search("exception|error", text[:60], re.IGNORECASE):
            known = (words for sign, words in self._KNOWN if re.search(sign, text, re.IGNORECASE))
            self.reason = next(known, "")


def _send(request: dict[str, Any], reasons: _Reasons) -> str:
    import apprise

    service = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
    if not service.add(request["url"]):
        return "apprise does not understand its URL"
    sent = service.notify(
        title=_TAG.sub("<\u200b", inert(request["title"])),
        body=inert(request["body"]),
        notify_type=request["level"],
        body_format="text",
    )
    return "" if sent else reasons.reason or "it could not be reached, or refused the message"


def main() -> None:
    reasons, log = _Reasons(), logging.getLogger("apprise")
    log.addHandler(reasons)
    log.setLevel(logging.DEBUG)
    log.propagate = False
    replies, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        # A daemon that was killed cannot end a send that hangs.
        faulthandler.dump_traceback_later(_LONGEST_SEND, exit=True)
        reasons.reason = ""
        try:
            problem = _send(json.loads(line), reasons)
        except Exception as error:
            problem = f"apprise failed with {type(error).__name__}"
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps({"problem": problem}), file=replies, flush=True)


if __name__ == "__main__":
    main()
