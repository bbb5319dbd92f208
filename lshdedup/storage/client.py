"""Requests to S3: who makes them, how often they are tried, and what their failures mean."""

import errno
import os
import random
import re
import ssl
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any, TypeVar

import botocore.session
from botocore import UNSIGNED, exceptions
from botocore.config import Config
from botocore.parsers import ResponseParserError
from urllib3.exceptions import HTTPError

Answer = TypeVar("Answer")

_ATTEMPTS = 8
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 10.0  # in seconds
_OUTAGE_SECONDS = 60.0  # a store that has failed for so long gets one try for each request

_BROKEN_ON_THE_WAY = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    ResponseParserError,
    HTTPError,  # botocore lets a fault of TLS through, once the body has begun
)
_FAILURES = (exceptions.BotoCoreError, exceptions.ClientError, ValueError, *_BROKEN_ON_THE_WAY)
_PASSING_CODES = {
    "RequestTimeout",
    "SlowDown",
    "InternalError",
    "OperationAborted",
    "IncompleteBody",
    "BadDigest",
}
_ERRNO_BY_STATUS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT, 416: errno.ERANGE}
_UNTRUSTED = re.compile(
    r"CERTIFICATE_VERIFY_FAILED|\[X509|\[Errno (2|13|21)\]"
)  # or a bad file of authorities


class Client:
    """The object store that the usual AWS variables and files describe. Threads may share it."""

    def __init__(self) -> None:
        self._outage: tuple[float, float] | None = None  # its first and its latest failure
        try:
            session = botocore.session.Session()
            self._attempts = session.get_config_variable("max_attempts") or _ATTEMPTS
            is_unsigned = os.environ.get("AWS_NO_SIGN_REQUEST", "").lower() in ("1", "true", "yes", "on")
            self._is_anonymous = is_unsigned or session.get_credentials() is None
            self._s3 = _connect(session, self._is_anonymous)
        except _FAILURES as error:
            raise OSError(errno.EINVAL, str(error).rstrip(".")) from error

    def ask(self, request: Callable[[Any], Answer], attempts: int | None = None) -> Answer:
        """Call `request` with botocore's client, and again after a passing fault. Raises only OSError."""
        attempt, attempts = 1, attempts or self._attempts
        while True:
            started = monotonic()
            try:
                answer = request(self._s3)
            except _FAILURES as error:
                if not _may_pass(error) or self._is_lasting_outage(started) or attempt >= attempts:
                    raise self._as_os_error(error) from error
            else:
                self._outage = None
                return answer
            sleep(min(_FIRST_PAUSE * 2 ** (attempt - 1), _LONGEST_PAUSE) * random.uniform(0.5, 1))
            attempt += 1

    def _is_lasting_outage(self, started: float) -> bool:
        """Note a failure. Without this, a store that is gone would be waited for anew for each object."""
        now = monotonic()
        first, latest = self._outage or (now, now)
        if started - latest > _OUTAGE_SECONDS:  # nobody asked in between, so it may have been well
            first = now
        self._outage = first, now
        return now - first >= _OUTAGE_SECONDS

    def _as_os_error(self, error: Exception) -> OSError:
        if not isinstance(error, exceptions.ClientError):
            advice = "; name the store's authority in AWS_CA_BUNDLE" if _is_untrusted(error) else ""
            return OSError(errno.EIO, str(error).partition("\n")[0].rstrip(".:") + advice)
        status, told = _status(error), error.response.get("Error", {})
        cause = f"S3 answered {status} ({(told.get('Message') or told.get('Code') or '').rstrip('.')})"
        if status == 403 and self._is_anonymous:
            cause += " to a request without credentials"
        return OSError(_ERRNO_BY_STATUS.get(status, errno.EIO), cause)


def _connect(session: Any, is_anonymous: bool) -> Any:
    variable = os.environ.get
    endpoint = variable("AWS_ENDPOINT_URL_S3") or variable("AWS_ENDPOINT_URL") or None
    authorities = session.get_config_variable("ca_bundle") or variable("REQUESTS_CA_BUNDLE")
    config = Config(
        signature_version=UNSIGNED if is_anonymous else None,
        connect_timeout=10,
        read_timeout=60,
        max_pool_connections=256,
        retries={"total_max_attempts": 1},  # its own retries would not cover a body that is cut short
        request_checksum_calculation="when_required",  # other makers' stores refuse the newer checksums
        response_checksum_validation="when_required",
    )
    return session.create_client(
        "s3",
        region_name=variable("AWS_REGION") or variable("AWS_DEFAULT_REGION") or None,
        endpoint_url=f"https://{endpoint}" if endpoint and "://" not in endpoint else endpoint,
        verify=authorities or ssl.get_default_verify_paths().cafile,  # the system's may hold a firm's own
        config=config,
    )


def _status(error: exceptions.ClientError) -> int:
    return int(error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0))


def _is_untrusted(error: Exception) -> bool:
    return isinstance(error, exceptions.SSLError) and bool(_UNTRUSTED.search(str(error)))


def _may_pass(error: Exception) -> bool:
    if not isinstance(error, exceptions.ClientError):
        return isinstance(error, _BROKEN_ON_THE_WAY) and not _is_untrusted(error)
    status, code = _status(error), error.response.get("Error", {}).get("Code")
    return status in (408, 429) or (status >= 500 and status != 501) or code in _PASSING_CODES
