"""A folder in an S3 bucket. Keys, region and server come from the environment, as for Amazon's own tools."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tarifwerk.config.errors import BadInput

from .places import Content, Entry, Refused

SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3")
CLIENT = {"connect_timeout": 10, "read_timeout": 30, "retries": {"max_attempts": 2, "mode": "standard"}}


def _session() -> Any:
    from aiobotocore.session import AioSession

    session = AioSession()
    # Without keys the client would ask the cloud's metadata address, which only a machine with a role should do.
    if os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() != "false":
        session.get_component("credential_provider").remove("iam-role")
    return session


def _without_secrets(error: Exception) -> str:
    """Some servers quote the key that they refuse."""
    text = str(getattr(error, "strerror", None) or error).partition("\n")[0].rstrip(".")
    for name in SECRETS:
        # A server's address is a secret only if it holds a login.
        if (value := os.environ.get(name)) and ("ENDPOINT" not in name or "@" in value):
            text = text.replace(value, name)
    return text


class Bucket:
    def __init__(self, address: str) -> None:
        try:
            import s3fs
            from fsspec.asyn import get_loop, sync
        except ImportError:
            raise BadInput(f'{address} needs the extra "s3". In the checkout, run: pip install ".[s3]"') from None
        self.address, self._root = address, address.removeprefix("s3://")
        with self._faults_in_words():
            session = _session()
            # A public bucket is read with no keys.
            self._has_keys = sync(get_loop(), session.get_credentials) is not None
        self._files = s3fs.S3FileSystem(
            anon=not self._has_keys,
            session=session,
            config_kwargs=CLIENT,
            max_concurrency=1,
            use_listings_cache=False,
            skip_instance_cache=True,
        )
        self._files.retries = 2

    @contextmanager
    def _faults_in_words(self) -> Iterator[None]:
        """What may pass stays an OSError. The cause is dropped, since Prefect would store it."""
        from aiohttp import ClientError
        from botocore.exceptions import BotoCoreError, ConnectionError, HTTPClientError

        try:
            yield
        except (OSError, BotoCoreError, ClientError, ValueError) as error:
            fault = f"{self.address}: {_without_secrets(error)}."
            if isinstance(error, PermissionError):
                keys = "Check the rights of" if self._has_keys else "Set"
                raise Refused(f"{fault} {keys} AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.") from None
            if isinstance(error, FileNotFoundError):
                raise BadInput(f"{fault} Correct its name, or make it.") from None
            may_pass = isinstance(error, OSError | ClientError | ConnectionError | HTTPClientError)
            kind = OSError if may_pass and getattr(error, "errno", None) != errno.EINVAL else BadInput
            raise kind(f"{fault} Check the network and the AWS_ settings, such as AWS_ENDPOINT_URL.") from None

    def read(self, path: str) -> bytes | None:
        with self._faults_in_words():
            try:
                return bytes(self._files.cat_file(f"{self._root}/{path}"))
            except FileNotFoundError as error:
                if "NoSuchBucket" in str(error.__cause__):
                    raise
        return None

    def folders(self) -> list[str]:
        with self._faults_in_words(), suppress(FileNotFoundError):
            listed = self._files.ls(self._root, detail=True)
            return [entry["name"].rpartition("/")[2] for entry in listed if entry["type"] == "directory"]
        return []

    def files(self, folder: str) -> dict[str, Entry]:
        with self._faults_in_words():
            found = self._files.find(f"{self._root}/{folder}", detail=True)
        return {
            name.removeprefix(f"{self._root}/"): Entry(entry["size"], entry["ETag"].strip('"'))
            for name, entry in found.items()
            if entry["type"] == "file" and not name.endswith("/")
        }

    def md5(self, path: str, entry: Entry) -> str:
        """Where the ETag is none, as under KMS, the file counts as changed."""
        return entry.stamp

    def put(self, path: str, content: Content, media_type: str) -> None:
        send = self._files.pipe_file if isinstance(content, bytes) else self._put_file
        with self._faults_in_words():
            # Copies under latest/ inherit these headers, and must not be served stale.
            send(f"{self._root}/{path}", content, ContentType=media_type, CacheControl="no-cache")

    def _put_file(self, path: str, file: Content, **headers: str) -> None:
        self._files.put_file(str(file), path, **headers)

    def copy(self, source: str, path: str) -> None:
        with self._faults_in_words():
            self._files.cp_file(f"{self._root}/{source}", f"{self._root}/{path}")

    def remove(self, path: str) -> None:
        with self._faults_in_words():
            self._files.rm_file(f"{self._root}/{path}")
