"""Everything that a user can set. Flags beat ROUTESEL_* variables, which beat routesel.toml."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SecretStr

from connectors import SourceSettings
from connectors.addresses import checked_url, service_url
from flows.config import loader
from routesel import InputError, SolverSettings


class Settings(BaseModel):
    """A field `name` is `name` in routesel.toml and ROUTESEL_NAME in the environment."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        hide_input_in_errors=True,
    )

    source: SourceSettings | None = None
    """Where the input tables are, and how to read them."""

    store: SecretStr | None = None
    """Where plans are kept: the path of a SQLite file, or a PostgreSQL URL."""

    period: str | None = None
    """The period to work on. Default: the one that is running."""

    solver: SolverSettings = SolverSettings()
    """How to search."""

    carry_over: bool | None = None
    """Plan the previous period's deferred and unfinished orders too. Default: if its plan does so now."""

    horizon_days: float = Field(default=91, gt=0, le=36_500)
    """A running plan leaves out orders that are released later than this many days from now."""

    hold_days: float = Field(default=14, gt=0, le=3650)
    """A reserved promise lapses after this many days, unless its order has reached the source."""

    learn_times: bool = False
    """Plan with the process times and spreads that are learned from reported steps."""

    keep_versions: int | None = Field(default=None, ge=1, le=10**9)
    """After a publish, prune all but so many of the newest versions, and each period's current one."""

    watch_source: bool = False
    """Under `serve`, replan when the source has changed."""

    replan_time_limit: float | None = Field(default=None, gt=0)
    """Seconds to search after an event. Default: the solver's limit if one is set, else 2 to 10 by size."""

    lead_minutes: float = Field(default=0, ge=0, le=525_600)
    """How long before its start `serve` plans a period."""

    sweep_seconds: float = Field(default=10, ge=0.1, le=3600)
    """How often `serve` looks for lost Prefect events, changed periods and a period with no plan."""

    plant: str | None = Field(default=None, pattern=r"^[\w-]{1,100}$")
    """Names this plant's deployments and events, where several plants share a Prefect server."""

    prefect_port: int | None = Field(default=None, ge=0, le=65535)
    """The port of the Prefect server that `serve` starts. Default: 4200, or any if that is taken."""

    guard_prefect: bool | None = None
    """Give that server a password, kept in PREFECT_HOME, unless it has one. Default: if a token is set."""

    keep_runs_days: float = Field(default=30, ge=0, le=36_500)
    """The sweep deletes this plant's runs from Prefect after so many days. 0 keeps them all."""

    notify: str | None = Field(default=None, pattern=r"^[a-z0-9-]+/[a-z0-9-]+$")
    """A Prefect notification block to call when a run fails or a chance falls, as "block-type/name"."""

    notify_below_chance: float = Field(default=0.5, ge=0, le=0.95)
    """With a spread, notify once of an order whose chance of being on time is below this. 0 turns it off."""

    export_to: Path | None = None
    """Where to export each version after its publish. {period} and {version} are filled in."""

    export_format: Literal["parquet", "duckdb", "csv", "xlsx"] | None = None
    """The format of that export, where its name does not tell it."""

    export_names: bool = True
    """Whether exports and reports have people's names and absences."""

    contingency: bool = False
    """Work out contingency plans after each scheduled plan."""

    contingency_time_limit: float | None = Field(default=None, gt=0)
    """Seconds to search for each machine's contingency plan. Default: time_limit, or else by shop size."""

    workers: int | None = Field(default=None, ge=1, le=1024)
    """Independent solves to run at once on this machine. Default: one for each core."""

    dask_address: str | None = None
    """The scheduler of a Dask cluster to run independent solves on, in place of this machine."""

    host: str = "127.0.0.1"
    """The address that the HTTP API listens on. Any but loopback needs a token."""

    port: int = Field(default=8000, ge=0, le=65535)
    """The port of the HTTP API."""

    public_url: str | None = None
    """The service's address for printed lists, and for links behind a proxy. Default: by host and port."""

    trust_proxy: bool = False
    """With no token, answer a reverse proxy on this computer too. It must then check who may ask."""

    token: SecretStr | None = None
    """The secret that clients of the HTTP API must send."""

    read_token: SecretStr | None = None
    """A second secret, for clients that may only read."""

    read_token_names: bool = True
    """Whether those clients get people's names and absences."""

    floor_token: SecretStr | None = None
    """A third secret, for the machines' screens. It may report on steps and machines, and decide nothing."""

    def need_source(self) -> SourceSettings:
        if self.source is None or not (self.source.path or self.source.url or self.source.tables):
            raise _unset("source")
        return self.source

    def need_store(self) -> str:
        """The store's path or URL. It may hold a password, so it goes to the store and nowhere else."""
        if self.store is None:
            raise _unset("store")
        return self.store.get_secret_value()

    def tokens(self) -> dict[str, Any]:
        """The HTTP API's secrets, as `create_app` takes them."""
        secrets = {"token": self.token, "read_token": self.read_token, "floor_token": self.floor_token}
        return {name: secret.get_secret_value() for name, secret in secrets.items() if secret}

    def is_prefect_guarded(self) -> bool:
        return bool(self.tokens()) if self.guard_prefect is None else self.guard_prefect

    def service_url(self) -> str:
        return checked_url(self.public_url) if self.public_url else service_url(self.host, self.port)

    def need_period(self) -> str:
        if self.period is None:
            raise _unset("period")
        return self.period

    def with_solver(self, flags: Mapping[str, object]) -> "Settings":
        """These settings under a replan's own solver flags, whose limit beats `replan_time_limit`."""
        solver = SolverSettings.model_validate({**self.solver.model_dump(exclude_unset=True), **flags})
        limited = "time_limit" in flags or "generations" in flags
        return self.model_copy(update={"solver": solver} | ({"replan_time_limit": None} if limited else {}))

    def to_environ(self) -> dict[str, str]:
        """The variables from which a child process loads these same settings, secrets included."""
        return loader.to_environ(self)

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Make these the settings of the flows called inside.

        They hold secrets, so they are never a flow's parameter, which Prefect stores and sends to workers.
        """
        token = _in_force.set(self)
        try:
            yield
        finally:
            _in_force.reset(token)


_in_force: ContextVar[Settings | None] = ContextVar("settings", default=None)


def current_settings() -> Settings:
    """The settings that a flow runs under: its caller's, or else those of the environment and the file."""
    return _in_force.get() or load_settings()


def load_settings(
    config: Path | None = None, solver: SolverSettings | None = None, **flags: object
) -> Settings:
    """Read the settings in force. A flag that is None, or a solver field left unset, was not given."""
    given = {name: value for name, value in flags.items() if value is not None}
    if solver is not None:
        given |= solver.model_dump(exclude_unset=True)
    return loader.load(Settings, config, given)


def _unset(name: str) -> InputError:
    ways = f'Pass --{name}, set ROUTESEL_{name.upper()}, or put {name} = "..." in routesel.toml.'
    return InputError(f"No {name} is set. {ways}")
