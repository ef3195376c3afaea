"""Bringing a network up, following it, and taking it down again."""

from boxloc.session.live import Session, SessionState
from boxloc.session.opening import open_session

__all__ = ["Session", "SessionState", "open_session"]
