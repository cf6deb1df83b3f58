from programs.nlmp import baseline
from programs.registry import Program
from tariffs.rules.nlmp import CODE

PROGRAM = Program(code=CODE, baseline=baseline.BaselineLevels())
