"""docker-compose.yml without Docker: its commands and settings, run as processes on loopback."""

import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import yaml

from support.backing import Valkey
from support.servers import THALWEG, Command, environment, free_port, is_ready, wait_until

ROOT = Path(__file__).parents[2]


def read_services(**variables):
    """The file's services, with ${NAME:?why} and ${NAME:-default} filled in as Compose does."""

    def fill(match):
        name, kind, text = match.groups()
        if kind == "?" and not variables.get(name):
            raise KeyError(name)
        return variables.get(name) or text

    def walk(node):
        if isinstance(node, dict):
            return {key: walk(value) for key, value in node.items()}
        if isinstance(node, list):
            return list(map(walk, node))
        return re.sub(r"\$\{(\w+):([?-])([^}]*)\}", fill, node) if isinstance(node, str) else node

    return walk(yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"])


class Compose:
    """`postgres` is a running server that stands for that service. `dotenv` stands for the .env file."""

    def __init__(self, folder, postgres, **dotenv):
        self._folder = folder
        self._postgres = postgres
        self._dotenv = dotenv | {"POSTGRES_PASSWORD": postgres.password, "REDIS_PASSWORD": "r3d1s"}
        self._services = read_services(**self._dotenv)
        self._port = free_port()
        self._redis = None
        self.url = f"http://127.0.0.1:{self._port}"
        self.commands = []

    def up(self, **scale):
        needs = {name: service.get("depends_on", {}) for name, service in self._services.items()}
        for name in TopologicalSorter(needs).static_order():
            for _ in range(scale.get(name, 1)):
                self._start(name, self._services[name])
        for command in self.commands:
            command.wait_for_output("is at revision|api listening|worker ready")
        wait_until(lambda: is_ready(self.url), "/readyz")

    def _start(self, name, service):
        if name == "postgres":
            settings = service["environment"]
            assert settings["POSTGRES_USER"] == self._postgres.user
            assert settings["POSTGRES_PASSWORD"] == self._postgres.password
            self.database_url = self._postgres.new_database(settings["POSTGRES_DB"])
        elif name == "redis":
            self._redis = Valkey(self._folder, self._dotenv["REDIS_PASSWORD"], service["command"][1:])
        else:
            program, *arguments = map(self._local, service["command"])
            assert program == "thalweg"
            self.commands.append(Command(self._folder, *arguments, **self._variables(service)))
            if service["restart"] == "no":
                assert self.commands[-1].popen.wait() == 0, self.commands[-1].output

    def _variables(self, service):
        own = {name: self._local(value) for name, value in service["environment"].items()}
        return (self._dotenv if "env_file" in service else {}) | own

    def _local(self, text):
        """The containers' names and ports become those of the processes here."""
        places = {"@postgres:": "@127.0.0.1:", "@redis:": "@127.0.0.1:", "0.0.0.0": "127.0.0.1"}
        places |= {"5432": self._postgres.port, "8000": self._port, "6379": self._redis and self._redis.port}
        pattern = r"@postgres:|@redis:|0\.0\.0\.0|\b(5432|6379|8000)\b"
        return re.sub(pattern, lambda found: str(places[found[0]]), text)

    def is_healthy(self, name):
        service = self._services[name]
        kind, program, *arguments = map(self._local, service["healthcheck"]["test"])
        assert kind == "CMD"
        here = {"thalweg": THALWEG, "python": sys.executable, "pg_isready": self._postgres.bin / "pg_isready"}
        variables = environment(**self._variables(service), no_proxy="*")
        return subprocess.run([here[program], *arguments], env=variables).returncode == 0

    def events(self):
        return [entry for command in self.commands for entry in command.events()]

    def close(self):
        for command in self.commands:
            command.kill()
        if self._redis:
            self._redis.kill()
