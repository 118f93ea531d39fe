"""PostgreSQL and MariaDB servers of their own, for tests and benchmarks. Each listens only on a Unix socket.

The programs are the system's, such as Debian's or conda-forge's. No installed service is touched.
"""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Self

_START_SECONDS = 120


class NotInstalledError(Exception):
    """A server's programs are not on this computer."""


class _Server(ABC):
    """It runs, with its data in a temporary folder, from entering it until leaving it."""

    stop_signal = signal.SIGTERM

    def __init__(self, *options: str) -> None:
        self._options = options
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.folder = Path(tempfile.mkdtemp(prefix="routesel-db-"))
        self.data, self._log = self.folder / "data", self.folder / "log"
        try:
            if user := self._user():
                shutil.chown(self.folder, user)
            if self._spawn(self._install_command()).wait():
                raise RuntimeError(f"The database could not be made:\n{self._log.read_text()}")
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def pid(self) -> int:
        assert self._process
        return self._process.pid

    def start(self) -> None:
        self._process = self._spawn([*self._server_command(), *self._options])
        deadline = time.monotonic() + _START_SECONDS
        while not self._is_ready():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{self._log.read_text()}")
            time.sleep(0.02)

    def stop(self) -> None:
        """End all sessions, and wait for the server to end."""
        if self._process:
            self._process.send_signal(self.stop_signal)
            self._process.wait()
            self._process = None

    def _user(self) -> str | None:
        """The user to run as, where that is not the present one."""
        return None

    def _spawn(self, command: list[Any]) -> "subprocess.Popen[bytes]":
        with self._log.open("ab") as log:
            return subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                user=self._user(),
            )

    @abstractmethod
    def _install_command(self) -> list[Any]: ...
    @abstractmethod
    def _server_command(self) -> list[Any]: ...
    @abstractmethod
    def _is_ready(self) -> bool: ...


class PostgreSQLServer(_Server):
    """`options` go to `postgres`. Its superuser needs no password."""

    stop_signal = signal.SIGINT

    def __init__(self, *options: str) -> None:
        super().__init__(*options)
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda x: -float(x.parent.name))
        self.bin_path = _find("postgres", debian, "postgresql").resolve().parent

    def get_uri(self, database: str = "postgres") -> str:
        return f"postgresql://postgres:@/{database}?host={self.folder}"

    def _user(self) -> str | None:
        return "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.

    def _install_command(self) -> list[Any]:
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        return [self.bin_path / "initdb", *options, self.data]

    def _server_command(self) -> list[Any]:
        return [self.bin_path / "postgres", "-D", self.data, "-k", self.folder, "--listen_addresses="]

    def _is_ready(self) -> bool:
        state = self.data / "postmaster.pid"
        return state.exists() and state.read_text().split()[-1:] == ["ready"]


class MariaDBServer(_Server):
    """`options` go to `mariadbd`. Its root needs no password, and it has no time zone tables."""

    stop_signal = signal.SIGKILL  # Its data is thrown away, and an orderly end takes a second or two.

    def __init__(self, *options: str) -> None:
        super().__init__(*options)
        self._program = _find("mariadbd", [Path("/usr/sbin")], "mariadb-server-core")
        self._installer = _find("mariadb-install-db", [], "mariadb-server-core")

    def get_uri(self, database: str = "mysql") -> str:
        return f"mariadb://root@localhost/{database}?unix_socket={self.folder}/socket"

    def _shared_options(self) -> list[str]:
        small = ["--innodb-log-file-size=8M", "--innodb-buffer-pool-size=32M"]
        return ["--no-defaults", f"--datadir={self.data}", f"--tmpdir={self.folder}", *small]

    def _install_command(self) -> list[Any]:
        options = ["--auth-root-authentication-method=normal", "--skip-test-db", "--skip-name-resolve"]
        return [self._installer, *self._shared_options(), *options]

    def _server_command(self) -> list[Any]:
        options = [f"--socket={self.folder}/socket", "--skip-networking", "--character-set-server=utf8mb4"]
        as_root = ["--user=root"] if os.geteuid() == 0 else []
        return [self._program, *self._shared_options(), *options, *as_root]

    def _is_ready(self) -> bool:
        return "ready for connections" in self._log.read_text() and (self.folder / "socket").exists()


def _find(program: str, folders: list[Path], package: str) -> Path:
    """On the PATH, or else in the folders where Debian puts it."""
    found = shutil.which(program, path=os.pathsep.join([os.environ.get("PATH", ""), *map(str, folders)]))
    if not found:
        raise NotInstalledError(f"{program} is not on the PATH. On Debian, install the package {package}.")
    return Path(found)
