"""Where an instrument is: the keys that every wired driver shares."""

import os
import re
from dataclasses import dataclass
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from drivers.base import Settings

_FORMS = 'Write "tcp://HOST:PORT", "serial:///dev/ttyUSB0" or "serial://COM3".'


@dataclass(frozen=True)
class Endpoint:
    """A host and its port, or a serial device."""

    host: str = ""
    port: int | None = None
    device: str = ""

    @classmethod
    def parse(cls, url: str, usual_port: int | None = None) -> Self:
        if serial := re.fullmatch(r"(?i:serial)://(/[^?#]+|(?i:COM)\d+)", url):
            if not url.isprintable():
                raise ValueError(f"holds a control character. {_FORMS}")
            return cls(device=serial[1])
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
            host.encode("idna")
        except ValueError:
            raise ValueError(f"the host or the port is not valid. {_FORMS}") from None
        extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        if parts.scheme != "tcp" or not re.fullmatch(r"[\w.:%-]+", host) or extras or port == 0:
            raise ValueError(f"not an instrument's address. {_FORMS}")
        return cls(host, port or usual_port)

    def __str__(self) -> str:
        if self.device:
            return f"serial://{self.device}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"tcp://{host}:{self.port}"

    @property
    def canonical(self) -> str:
        """One spelling for each place, as far as that can be told without the network."""
        if self.device.startswith("/"):
            return f"serial://{os.path.realpath(self.device)}"
        if self.host == "localhost":
            return str(Endpoint("127.0.0.1", self.port))
        return str(self)


class LinkSettings(Settings):
    url: str = Field(max_length=300)
    timeout_s: float = Field(3.0, gt=0, le=120)
    pause_s: float = Field(0.0, ge=0, le=10)
    identity: str = Field("", max_length=100)
    baud: int = Field(9600, ge=300, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    xonxoff: bool = False

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str) -> str:
        Endpoint.parse(url)
        return url
