"""The HTML report."""

from .writing import rebuild, write_plan_report, write_run_report, write_trade_off_report

__all__ = ["rebuild", "write_plan_report", "write_run_report", "write_trade_off_report"]
