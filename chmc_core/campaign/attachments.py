"""Files that a campaign names. Each is known by its content, and jobs read a copy of it."""

import hashlib
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, WithJsonSchema


class Attachment(BaseModel):
    """A file that a campaign names, such as a plugin or a start configuration, identified by its content."""

    model_config = ConfigDict(frozen=True)

    digest: str
    path: Path = Field(exclude=True)

    @property
    def copy_name(self) -> str:
        """The path of the file's copy that jobs read, relative to the copy of the campaign."""
        return f"files/{self.digest}/{self.path.name}"


def digest_of(path: Path) -> str:
    """Return the first 32 hexadecimal digits of the SHA-256 hash of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _attach(value: Any, info: ValidationInfo) -> Attachment:
    if not isinstance(value, str | Path):
        raise ValueError("give the name of a file")
    path = Path(info.context["folder"] if info.context else "", Path(value).expanduser())
    try:
        if not path.is_file():
            raise ValueError(f"there is no file {path}; name it relative to the campaign file")
        return Attachment(digest=digest_of(path), path=path)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


File = Annotated[Attachment, BeforeValidator(_attach), WithJsonSchema({"type": "string"})]
