"""Groups of identical items that grow with a scale m, from a file that you or `hunt --family` wrote."""

from typing import Literal

import numpy as np
from pydantic import Field

from qkpbench.core.arithmetic import check_total
from qkpbench.families.base import Generated, SizedParams
from qkpbench.families.template.model import Member, Template
from qkpbench.families.template.text import read_template
from qkpbench.instance import MAX_ITEMS, check_size


class Params(SizedParams):
    n: int = Field(100, ge=1, le=MAX_ITEMS, description="the member whose size is nearest to this is made")
    file: str = Field(description="the template, in YAML")
    labels: Literal["ordered", "shuffled"] | None = Field(
        None, description="the order of the items; default: as the file says"
    )

    def template(self) -> Template:
        template = read_template(self.file)
        return template._replace(shuffled=self.labels == "shuffled") if self.labels else template

    def expected_size(self) -> tuple[int, float]:
        member = member_near(self.template(), self.n)
        return member.n, member.pairs


def build(params: Params, rng: np.random.Generator) -> Generated:
    member = member_near(params.template(), params.n)
    labels = rng.permutation(member.n) if member.shuffled else np.arange(member.n)
    return Generated(member.instance(labels), planted=member.items(member.best_counts(), labels))


def member_near(template: Template, n: int) -> Member:
    """Return the member whose size is nearest to n. One that no instance can hold is refused."""
    member = Member(template, template.scale_nearest(n))
    check_size(member.n, member.pairs)
    check_total("weight", member.weight(member.sizes), integral=True)
    check_total("profit", max([member.value(member.sizes), *(join.profit for join in member.joins)]), True)
    return member
