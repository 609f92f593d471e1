"""Reads bcgd's recordings, and starts, marks and stops them.

    t, value = bcgd.open("bcg.db").session(1).channel("ecg.ll").read()
"""
from .control import Recorder
from .database import Channel, Database, Session, open
from .errors import DamageError, Error
from .table import Table

__all__ = ["Channel", "DamageError", "Database", "Error", "Recorder", "Session", "Table", "open"]
