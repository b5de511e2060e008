"""Recordings in; findings, a report and replays out."""
