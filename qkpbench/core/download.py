"""Download a file. It is asked for again if the host is busy, or the download is cut."""

import sys

import requests
from requests.adapters import HTTPAdapter
from urllib3 import BaseHTTPResponse, Retry

TIMEOUT = 30  # seconds of silence
BUSY_STATUSES = (429, 500, 502, 503, 504)  # The host may well answer if it is asked again.


class _AnnouncedRetry(Retry):
    def sleep(self, response: BaseHTTPResponse | None = None) -> None:
        cause = "the download was cut" if response is None else f"the host is busy (status {response.status})"
        print(f"{cause}; trying again", file=sys.stderr, flush=True)
        super().sleep(response)


_RETRY = _AnnouncedRetry(
    total=4,
    connect=0,  # A machine that is offline should say so at once.
    other=0,
    status_forcelist=BUSY_STATUSES,
    backoff_factor=1,
    retry_after_max=60,
    raise_on_status=False,
)


def download(url: str) -> bytes:
    """Return the content at a URL, or raise a `requests.RequestException`."""
    retry = _RETRY
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=_RETRY))
        while True:
            with session.get(url, stream=True, timeout=TIMEOUT) as response:
                response.raise_for_status()
                try:
                    return response.content
                except requests.RequestException:
                    # requests reads the body only after urllib3 has done its retries.
                    if not retry.total:
                        raise
            retry = retry.increment("GET", url)
            retry.sleep()
