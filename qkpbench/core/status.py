"""How a run can end."""

from typing import Literal

Status = Literal["optimal", "feasible", "skipped", "timeout", "out_of_memory", "error", "invalid"]
ANSWERED = ("optimal", "feasible")
