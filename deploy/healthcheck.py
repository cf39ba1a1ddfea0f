"""A container's health check: 0 while the daemon of a data folder answers /healthz with 200."""

import http.client
import ssl
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

_TIMEOUT = 5


def _connect(folder: Path) -> http.client.HTTPConnection:
    url = urlsplit((folder / "address").read_text(encoding="ascii").strip())
    if url.scheme == "http":
        return http.client.HTTPConnection(url.netloc, timeout=_TIMEOUT)
    if url.scheme != "https":
        raise ValueError("the daemon runs with --listen off")
    # The certificate names the outside address, and nothing secret is sent or received.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return http.client.HTTPSConnection(url.netloc, timeout=_TIMEOUT, context=context)


def main(folder: Path) -> int:
    try:
        with closing(_connect(folder)) as connection:
            connection.request("GET", "/healthz")
            reply = connection.getresponse()
            print(reply.read(200).decode(errors="replace"))
            return int(reply.status != http.client.OK)
    except (OSError, ValueError, http.client.HTTPException) as error:
        print(f"no answer from the daemon of {folder}: {error}")
        return 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
