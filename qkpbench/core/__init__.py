"""What every layer shares: errors, parameters, kernels, budgets, atomic writes and arithmetic."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
