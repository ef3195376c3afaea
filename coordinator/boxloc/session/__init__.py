"""Bringing a network up, following it, and taking it down again."""

from boxloc.session.base import BaseSession, SessionState
from boxloc.session.opening import open_session
from boxloc.session.still import Session

__all__ = ["BaseSession", "Session", "SessionState", "open_session"]
