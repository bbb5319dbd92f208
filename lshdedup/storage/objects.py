"""Objects on S3: listing them, reading one as a file, and uploading one whole or not at all."""

import base64
import errno
import hashlib
import io
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cache
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

if TYPE_CHECKING:
    from lshdedup.storage.client import Client

S3_SCHEME = "s3://"
BLOCK_BYTES = 1 << 20  # the least that is worth a request
_LONGEST_RANGE = 16 << 20
_PART_BYTES, _MOST_PARTS, _PARTS_AT_ONCE = 8 << 20, 10_000, 4
_CONTENT_TYPE, _SEAL = "application/octet-stream", "lshdedup-seal"


class StoredObject(NamedTuple):
    url: str
    size: int
    modified: int  # in nanoseconds


@cache
def s3() -> "Client":
    from lshdedup.storage.client import Client  # only now, because botocore is slow to import

    return Client()


def _bucket_and_key(url: str) -> tuple[str, str]:
    bucket, _, key = url.removeprefix(S3_SCHEME).partition("/")
    return bucket, key


def _stored(url: str, size: int, modified: Any) -> StoredObject:
    # A listing may give fractions of a second, but a look at one object never does.
    return StoredObject(url, size, int(modified.timestamp()) * 10**9 if modified else 0)


def _head(url: str) -> Any:
    bucket, key = _bucket_and_key(url)
    if not key:
        raise FileNotFoundError(errno.ENOENT, "a bucket is not an object")
    return s3().ask(lambda store: store.head_object(Bucket=bucket, Key=key))


def seal_at(url: str) -> str:
    metadata = _head(url).get("Metadata", {})
    return next((value for name, value in metadata.items() if name.lower() == _SEAL), "")


def object_at(url: str) -> StoredObject:
    head = _head(url)
    return _stored(url, head.get("ContentLength", 0), head.get("LastModified"))


def objects_below(url: str) -> Iterator[StoredObject]:
    """All whose keys go on from this one with a slash."""
    bucket, key = _bucket_and_key(url.rstrip("/"))
    query = {"Bucket": bucket, "Prefix": key and f"{key}/"}
    while True:
        page = s3().ask(lambda store: store.list_objects_v2(**query))
        token = page.get("NextContinuationToken")
        if "IsTruncated" not in page or (page["IsTruncated"] and not token):
            raise OSError(errno.EIO, "the answer is not a whole S3 listing")
        for each in page.get("Contents", ()):
            yield _stored(f"{S3_SCHEME}{bucket}/{each['Key']}", each["Size"], each.get("LastModified"))
        if not page["IsTruncated"]:
            return
        query["ContinuationToken"] = token


class ObjectReader(io.RawIOBase):
    """One version of an object. If another takes its place, reading fails, and never mixes the two."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._position = self._size = 0
        self._version: str | None = None
        try:
            self._start = self._fetch(0, BLOCK_BYTES)  # so most documents take one request
        except OSError as error:
            if error.errno != errno.ERANGE:  # an empty object has no first byte
                raise
            self._start = b""

    def _fetch(self, start: int, length: int) -> bytes:
        bucket, key = _bucket_and_key(self._url)

        def request(store: Any) -> tuple[dict[str, Any], bytes]:
            answer = store.get_object(Bucket=bucket, Key=key, Range=f"bytes={start}-{start + length - 1}")
            with closing(answer["Body"]) as body:
                return answer, body.read()

        try:
            answer, data = s3().ask(request)
        except OSError as error:
            error.filename = self._url
            raise
        if span := answer.get("ContentRange"):
            size = int(span.rpartition("/")[2])
        else:  # a server may ignore the range, and send everything
            size, data = len(data), data[start:]
        version = f"{size} {answer.get('ETag')}"
        if self._version not in (None, version):
            raise OSError(errno.ESTALE, "it changed while it was being read", self._url)
        if len(data) < min(length, size - start):
            raise OSError(errno.EIO, "S3 sent less than was asked for", self._url)
        self._size, self._version = size, version
        return data

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), self._position
        length = min(len(target), self._size - start, _LONGEST_RANGE)
        if length <= 0:
            return 0
        held = memoryview(self._start)[start:]
        data = (held or memoryview(self._fetch(start, length)))[:length]
        target[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(min(self._size, _LONGEST_RANGE)), b""))

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def _checked(data: bytes) -> dict[str, Any]:
    """A bucket with Object Lock demands a checksum. This is the kind that every maker's store takes."""
    digest = hashlib.md5(data, usedforsecurity=False).digest()
    return {"Body": data, "ContentMD5": base64.b64encode(digest).decode()}


def upload(file: BinaryIO, url: str, seal: str = "") -> None:
    """The object appears with the last request, so a failure or a signal leaves what was there before."""
    bucket, key = _bucket_and_key(url)
    if "" in key.split("/"):
        raise OSError(errno.EINVAL, "the key, or a part of it between slashes, is empty")
    place, size = {"Bucket": bucket, "Key": key}, file.seek(0, os.SEEK_END)
    about = {"ContentType": _CONTENT_TYPE, "Metadata": {_SEAL: seal} if seal else {}}
    if size > _PART_BYTES:
        _upload_in_parts(file, size, place, about)
    else:
        file.seek(0)
        body = _checked(file.read())
        s3().ask(lambda store: store.put_object(**place, **body, **about))


def _upload_in_parts(file: BinaryIO, size: int, place: dict[str, str], about: dict[str, Any]) -> None:
    reading = threading.Lock()
    part_bytes = max(_PART_BYTES, -(-size // _MOST_PARTS))
    begun = s3().ask(lambda store: store.create_multipart_upload(**place, **about))
    place = place | {"UploadId": begun["UploadId"]}

    def send(start: int) -> dict[str, Any]:
        with reading:
            file.seek(start)
            data, number = file.read(part_bytes), start // part_bytes + 1
        if len(data) != min(part_bytes, size - start):
            raise OSError(errno.EIO, "its temporary copy could not be read")
        sent = s3().ask(lambda store: store.upload_part(**place, **_checked(data), PartNumber=number))
        return {"PartNumber": number, "ETag": sent["ETag"]}

    senders = ThreadPoolExecutor(_PARTS_AT_ONCE)
    try:
        parts = {"Parts": list(senders.map(send, range(0, size, part_bytes)))}
        s3().ask(lambda store: store.complete_multipart_upload(**place, MultipartUpload=parts))
    except BaseException:
        senders.shutdown(wait=False, cancel_futures=True)
        with suppress(OSError):  # or the parts would be kept, unseen and paid for
            s3().ask(lambda store: store.abort_multipart_upload(**place), attempts=1)
        raise
    senders.shutdown()
