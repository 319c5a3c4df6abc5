"""Band rules.

Each turns draws and a level into lower and upper limits; a new one is listed here.
"""

from simstudy.intervals.rules.asymptotic import asymptotic
from simstudy.intervals.rules.joint import bonferroni, sup_t
from simstudy.intervals.rules.kilian import kilian
from simstudy.intervals.rules.limits import Rule
from simstudy.intervals.rules.local_projection import local_projection
from simstudy.intervals.rules.percentile import hall, mean_sd, standard
from simstudy.intervals.rules.robust import robust
from simstudy.intervals.rules.studentized import studentized_hall

RULES: dict[str, Rule] = {
    "standard": standard,
    "hall": hall,
    "studentized_hall": studentized_hall,
    "mean_sd": mean_sd,
    "asymptotic": asymptotic,
    "kilian": kilian,
    "robust": robust,
    "local_projection": local_projection,
    "bonferroni": bonferroni,
    "sup_t": sup_t,
}
