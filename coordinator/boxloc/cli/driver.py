"""Sees a run through for the command line: shows it, saves it, and keeps it up if asked to."""

import json
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

from boxloc.cli.host_list import HostList
from boxloc.cli.run_flags import OutputFlags
from boxloc.cli.terminal import ProgressLine, print_summary, tell, warn
from boxloc.fleets.fleet import Fleet
from boxloc.network.model import Network
from boxloc.result import Result
from boxloc.session import Session, open_session
from boxloc.settings import Settings
from boxloc.storage import check_destination

_REFRESH_S = 0.2


def drive(
    network: Network, settings: Settings, output: OutputFlags, fleet: Fleet | None = None
) -> None:
    check_destination(output.out, network)
    with ExitStack() as stack:
        session = stack.enter_context(open_session(network, settings, fleet))
        if output.web is not None:
            from boxloc.web.server import serve

            server = stack.enter_context(serve(session, output.web_host, output.web))
            url = urlsplit(server.url)
            shown = url._replace(netloc=output.web_shown_as or url.netloc)
            tell(f"The live map is at {shown.geturl()}")
        watch = _Watch(session, output, stack)
        # Before the nodes are dismissed: Compose may stop us as soon as one of them exits.
        watch.publish(watch.until_settled())
        if output.keep or output.web is not None:
            watch.keep_up()


class _Watch:
    def __init__(self, session: Session, output: OutputFlags, stack: ExitStack) -> None:
        self._session, self._output = session, output
        self._line = stack.enter_context(ProgressLine(shown=not output.quiet))
        self._host_list = stack.enter_context(closing(HostList(output.out, session.network.ids)))
        self._refresh_at = 0.0
        self._announced = self._printed_json = False
        self._warned: set[str] = set()
        self._warn(session.diagnosis)

    def until_settled(self) -> Result:
        while not self._session.settled:
            self._step()
        self._line.update(self._session)
        return self._session.finish()

    def keep_up(self) -> None:
        """Save the result again whenever it has changed and settled. Ends only by Ctrl-C."""
        session = self._session
        if not self._output.quiet:
            tell("The network stays up until Ctrl-C.")
        saved = session.version
        saving: Future[None] | None = None
        with ThreadPoolExecutor(1) as saver:  # Drawing takes seconds, and the nodes go on.
            try:
                while True:
                    self._step()
                    if saving and saving.done():
                        saving = saving.result()
                    if session.settled and session.version != saved and not saving:
                        saved, saving = (
                            session.version,
                            saver.submit(self.publish, session.finish()),
                        )
            finally:
                if session.settled and session.version != saved:
                    saver.submit(self.publish, session.finish())

    def publish(self, result: Result) -> None:
        output = self._output
        result.save(output.out)
        self._warn(result.summary["warnings"])
        if output.json and not self._printed_json:
            self._printed_json = True
            print(json.dumps(result.summary, indent=2), flush=True)
        elif not output.json and not output.quiet:
            print_summary(result, output.out)

    def _step(self) -> None:
        session = self._session
        session.step()
        if time.monotonic() < self._refresh_at:
            return
        self._refresh_at = time.monotonic() + _REFRESH_S
        self._line.update(session)
        if not session.state().awaited and any(hosts := session.hosts()):
            self._host_list.update(hosts)
            if not self._announced and not self._output.quiet:
                self._announced = True
                tell(f"The nodes are up; {self._host_list.path} says where each one runs.")

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                warn(warning)
