"""What to send to a radio, and when: it is asked its id, and started if it does not report."""

from boxloc_node.radios.driver import Driver

LISTEN_S = 1.5
"""Before each start command. A radio that is streaming already has spoken by then."""
RESTART_S = 15.0
"""Before the commands are tried once more."""
ASK_S = 0.5
"""Before the id is asked again. It doubles each time, since some radios never answer."""


class Prompter:
    """For one connection."""

    def __init__(self, driver: Driver, now: float) -> None:
        self._driver, self._quiet_since = driver, now
        self._sent, self._is_first_try = 0, True
        self._ask_at, self._ask_s = now, 0.0

    def command(self, now: float, *, has_ranged: bool) -> bytes:
        driver = self._driver
        if has_ranged:
            self._quiet_since, self._sent, self._is_first_try = now, 0, False
        is_unknown = has_ranged and not driver.own_id and now >= self._ask_at
        if driver.id_command and (is_unknown or not self._ask_s):
            self._ask_s = 2 * self._ask_s or ASK_S
            self._ask_at = now + self._ask_s
            return driver.id_command
        pause = LISTEN_S
        if not self._sent:  # It may be at rest or out of range, and a toggle would silence it.
            pause = driver.longest_pause + (LISTEN_S if self._is_first_try else RESTART_S)
        if not driver.start_commands or now <= self._quiet_since + pause:
            return b""
        command = driver.start_commands[self._sent]
        self._sent = (self._sent + 1) % len(driver.start_commands)
        self._quiet_since, self._is_first_try, self._ask_s = now, False, ASK_S
        return command
