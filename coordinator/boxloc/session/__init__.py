"""Bringing a network up, following it, and taking it down again."""

from boxloc.session.base import BaseSession, SessionState
from boxloc.session.live import Session
from boxloc.session.opening import open_session

__all__ = ["BaseSession", "Session", "SessionState", "open_session"]
