"""The parts of a deployment as processes that nothing supervises, so that a test decides what comes back."""

from pydantic import SecretStr

from support.backing import Valkey
from support.servers import Command, free_port, is_ready, wait_until
from thalweg.runtime.settings import Settings
from thalweg.store.database import Database
from thalweg.store.migrating import migrate


def migrated(database_url):
    database = Database(Settings(database_url=SecretStr(database_url)))
    migrate(database)
    return database


class Cluster:
    def __init__(self, folder, database_url, **variables):
        self.folder = folder
        self.database_url = database_url
        migrated(database_url).close()
        self.broker = Valkey(folder)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.api = self.worker = None
        self.commands = []
        self._variables = {
            "THALWEG_DATABASE_URL": database_url,
            "THALWEG_BROKER_URL": self.broker.url,
        } | variables

    def start(self, *arguments):
        self.commands.append(Command(self.folder, *arguments, **self._variables))
        return self.commands[-1]

    def heal(self):
        """Start whatever is not running, and wait until all of it is ready."""
        if not self.broker.alive:
            self.broker.start()
        if self.api is None or self.api.popen.poll() is not None:
            self.api = self.start("api", "--port", self.port)
        if self.worker is None or self.worker.popen.poll() is not None:
            self.worker = self.start("worker")
        self.worker.wait_for_output("worker ready")
        self.api.wait_for_output("api listening")
        wait_until(lambda: is_ready(self.url), "/readyz")

    def events(self, event, job_id):
        """What every process so far has logged under this name about this job."""
        logged = (entry for command in self.commands for entry in command.events())
        return [entry for entry in logged if entry["event"] == event and entry.get("job_id") == job_id]

    def close(self):
        for command in self.commands:
            command.kill()
        self.broker.kill()
