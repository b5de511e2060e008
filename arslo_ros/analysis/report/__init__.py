"""The report: one HTML page that needs no network and runs no script."""

from arslo_ros.analysis.report.page import render_report

__all__ = ["render_report"]
