"""Settings, read from `GATEWAY_*` environment variables or `.env` and checked at start."""

import difflib
import os
from collections.abc import Iterator
from typing import Literal

from dotenv import dotenv_values
from pydantic import Field, PositiveFloat, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from gateway.errors import SetupError
from gateway.standards import is_currency

PREFIX = "GATEWAY_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_file=".env", env_file_encoding="utf-8-sig", extra="ignore"
    )

    database_url: str = Field(default="sqlite:///gateway.db", repr=False)
    database_pool_size: PositiveInt = 10
    transaction_pooler: bool = False

    executor: Literal["compiled", "reference"] = "compiled"
    plan_cache_size: PositiveInt = 500
    plan_cache_bytes: PositiveInt = 16 * 2**20

    max_body_bytes: PositiveInt = 2**20
    max_tokens: PositiveInt = 10_000
    # Deeper documents would exhaust Python's stack in the parser or the executors.
    max_depth: int = Field(default=25, ge=1, le=50)
    max_fields: PositiveInt = 2_500
    max_repeats: PositiveInt = 100
    max_aliases: PositiveInt = 200
    max_list_length: PositiveInt = 250
    max_cost: PositiveInt = 100_000
    statement_timeout: PositiveFloat = 10
    request_timeout: PositiveFloat = 30

    public_introspection: bool = True
    default_currency: str = "usd"
    unique_emails: bool = False
    event_retention_days: int = Field(default=90, ge=1, le=36_500)

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: str) -> str:
        if url.startswith(("postgresql://", "postgres://")):
            return url
        if url.startswith("sqlite:///") and url.removeprefix("sqlite:///") not in ("", ":memory:"):
            return url
        raise ValueError("use sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE")

    @field_validator("default_currency")
    @classmethod
    def _known_currency(cls, code: str) -> str:
        if not is_currency(code):
            raise ValueError("use an ISO 4217 currency code such as usd")
        return code.lower()


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as invalid:
        # Values are left out: the database URL holds a password.
        raise SetupError(
            "; ".join(
                "".join(f"{PREFIX}{str(name).upper()}: " for name in error["loc"][:1])
                + error["msg"].removeprefix("Value error, ")
                for error in invalid.errors()
            )
        ) from None
    except UnicodeDecodeError:
        raise SetupError(".env is not UTF-8 text; save it as UTF-8") from None


def misspelt_settings() -> Iterator[str]:
    """Only near misses count: Kubernetes and CGI set `GATEWAY_*` variables of their own."""
    known = [name.upper() for name in Settings.model_fields]
    for variable in sorted({*os.environ, *dotenv_values(".env", encoding="utf-8-sig")}):
        name = variable.upper().removeprefix(PREFIX)
        if variable.upper().startswith(PREFIX) and name not in known:
            for meant in difflib.get_close_matches(name, known, n=1, cutoff=0.75):
                yield f"{variable} is not a setting. Did you mean {PREFIX}{meant}?"
